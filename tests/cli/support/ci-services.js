// Runs the scripts of contrib/ci in the order, the shell and the variables that each service documents.
// A `job` has run(shell, script, variables), which says whether the script succeeded.
import assert from 'node:assert/strict';
import vm from 'node:vm';
import yaml from 'js-yaml';
import { page } from './manual.js';

export const TEMPLATES = {
  github: page('contrib/ci/github-actions.yml'),
  gitlab: page('contrib/ci/gitlab-ci.yml'),
  jenkins: page('contrib/ci/Jenkinsfile'),
};

const mapValues = (object = {}, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));

// The expressions that the template uses mean the same in JavaScript.
function github(text, { run, token, ticket, commit, temporary }) {
  const { steps, env, defaults } = yaml.load(text).jobs.deploy;
  const context = { secrets: { RELEVI_TOKEN: token }, steps: {}, always: () => true,
    github: { run_number: 7, run_attempt: 1, event: { inputs: { ticket } } } };
  const evaluate = (expression) => vm.runInNewContext(expression, context);
  const fill = (value) => value.replace(/\$\{\{(.*?)\}\}/g, (_, expression) => evaluate(expression) ?? '');
  const variables = { GITHUB_ACTIONS: 'true', GITHUB_ACTOR: 'Developer', GITHUB_RUN_ID: '1007',
    GITHUB_JOB: 'deploy', GITHUB_SHA: commit, GITHUB_REF: 'refs/heads/main', RUNNER_TEMP: temporary };
  const shell = defaults?.run?.shell === 'bash' ? 'bash --noprofile --norc -eo pipefail' : 'sh -e';
  let passed = true;
  for (const step of steps.filter((each) => each.run)) {
    const runs = step.if ? evaluate(step.if) && (passed || step.if.includes('always()')) : passed;
    const own = mapValues({ ...env, ...step.env }, fill);
    const worked = runs && run(shell, fill(step.run), { ...variables, ...own });
    context.steps[step.id] = { outcome: !runs ? 'skipped' : worked ? 'success' : 'failure' };
    passed &&= worked || !runs;
  }
  return passed;
}

function gitlab(text, { run, token, ticket, commit }) {
  const { variables: global, deploy } = yaml.load(text);
  const given = { GITLAB_CI: 'true', GITLAB_USER_NAME: 'Developer', GITLAB_USER_EMAIL: 'dev@example.com',
    CI_PIPELINE_ID: '1007', CI_PIPELINE_IID: '7', CI_JOB_ID: '1', CI_COMMIT_SHA: commit,
    CI_COMMIT_BRANCH: 'main', RELEVI_TOKEN: token, ...(ticket && { TICKET: ticket }) };
  const variables = { ...mapValues({ ...global, ...deploy.variables },
    (each) => (each.value ?? each).replace(/\$(\w+)/g, (_, name) => given[name])), ...given };
  const passed = run('bash -eo pipefail', deploy.script.join('\n'), variables);
  run('bash -eo pipefail', deploy.after_script.join('\n'), variables);
  return passed;
}

// Scripts must be in single quotes, where Groovy's only escape that matters is a continued line.
function jenkins(text, { run, token, ticket, commit, temporary, user = 'Developer' }) {
  const variables = { JENKINS_URL: 'https://jenkins.example.com/', BUILD_NUMBER: '7', BUILD_TAG: '1007',
    JOB_NAME: 'shop/main', BRANCH_NAME: 'main', GIT_COMMIT: commit, WORKSPACE_TMP: `${temporary}/shop@tmp`,
    TICKET: ticket ?? '' };
  for (const [, name, value] of text.matchAll(/^ +([A-Z_]+) = ['"](.*)['"]$/gm)) {
    variables[name] = value.replace(/\$\{env\.(\w+)\}/g, (_, other) => variables[other]);
  }
  const steps = [...text.matchAll(/(withBuildUser.*\s*)?(withCredentials.*'(\w+)'.*\s*)?\bsh ('''|')([^]*?)\4/g)];
  assert.equal(steps.length, text.match(/^ *sh\b/gm).length, 'a script is not in single quotes');
  let passed = true;
  for (const { 1: hasUser, 3: secret, 5: script, index } of steps) {
    assert.doesNotMatch(script, /\\(?!\n)/);
    if (!passed && index < text.search(/post \{\s*always \{/)) continue;
    const own = { ...(secret && { [secret]: token }), ...(hasUser && user && { BUILD_USER: user }) };
    passed = run('sh -xe', script.replaceAll('\\\n', ''), { ...variables, ...own }) && passed;
  }
  return passed;
}

export const SERVICES = { github, gitlab, jenkins };
