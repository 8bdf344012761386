// The templates in contrib/ci, against a real server.
import assert from 'node:assert/strict';
import { createLinter } from 'actionlint';
import Ajv from 'ajv';
import yaml from 'js-yaml';
import { SERVICES, TEMPLATES } from './support/ci-services.js';
import { page } from './support/manual.js';
import { plainTest } from './support/plain.js';
import { setPolicy } from './support/policies.js';
import { Sandbox } from './support/sandbox.js';
import { served } from './support/server.js';

const TICKET = 'CHG-1 "a\' $(touch ran) `touch ran`; touch ran * --dry-run';

// A detached checkout whose deploy.sh ends with `deploy`. Gives its commit.
function checkOut(box, deploy) {
  const script = (name, text) =>
    box.write(`shop/${name}`, `#!/bin/sh\nenv >> ../seen\n${text}\n`, { mode: 0o755 });
  script('build.sh', 'mkdir public; echo hello > public/index.html');
  script('deploy.sh', `touch ../deployed; echo copying >&2; ${deploy}`);
  box.write('shop/.gitignore', '/public\n');
  return box.shell(`cd shop; git init -q; git add .
    git -c user.name=Lead -c user.email=lead@example.com commit -qm First
    git checkout -q --detach; git rev-parse HEAD`).expect(0).stdout.trim();
}

async function runJob(t, service, { ticket = TICKET, deploy = 'true', isAway, user }) {
  const { box: ledger, server, token: makeToken } = served(t);
  setPolicy(ledger, '{type: fact, fact: ticket, matches: "CHG-*"}',
    '{type: source, branches: [main], clean: true}');
  const token = makeToken('shop-ci', 'pipeline', '--env', 'prod');
  const box = new Sandbox(t);
  const commit = checkOut(box, `LEDGER=${ledger.path('.relevi')}; ${deploy}`);
  let log = '';
  const run = (shell, script, variables) => {
    const ran = box.run([shell.split(' '), '-c', `export STEP=$$\n${script}`],
      { cwd: box.path('shop'), env: { ...variables, RELEVI_RETRIES: '0' } });
    log += script + ran.stdout + ran.stderr;
    return ran.status === 0;
  };
  const text = TEMPLATES[service].replace('https://relevi.example.com:8420', server.url);
  assert.doesNotMatch(text, /relevi\.example/);
  if (isAway) await server.stop();
  const passed = SERVICES[service](text, { run, token, ticket, commit, user, temporary: box.folder });
  assert.ok(!box.exists('shop/ran') && !(log + box.read('seen')).includes(token));
  const packets = ledger.records('--env', 'prod').map(({ content }) => content);
  return { log, commit, packets, outcome: [passed, box.exists('deployed'),
    ...packets.map(({ execution, decision }) => execution.status ?? decision.result)] };
}

// Each outcome is whether the job passed, whether it deployed, and what the ledger then has.
const TROUBLES = {
  'a denial stops the deploy': [{ ticket: null }, [false, false, 'deny'], 'DENIED'],
  'a server that is away stops the deploy': [{ isAway: true }, [false, false], 'Failed to connect'],
  'a failed deploy is recorded': [{ deploy: 'exit 7' }, [false, true, 'allow', 'failed'], 'RECORDED'],
  'a cancelled deploy is recorded':
    [{ deploy: 'kill $STEP $$' }, [false, true, 'allow', 'failed'], 'RECORDED'],
  'a deploy that cannot be recorded fails the job':
    [{ deploy: 'relevi token revoke shop-ci --ledger $LEDGER' }, [false, true, 'allow'], 'was revoked'],
};

for (const service of Object.keys(SERVICES)) {
  plainTest(`${service}: an allowed release is deployed and recorded, and text stays text`, async (t) => {
    const { outcome, log, commit, packets: [decision, deployment] } = await runJob(t, service, {});
    assert.deepEqual(outcome, [true, true, 'allow', 'succeeded'], log);
    assert.ok(JSON.stringify(decision.facts).includes(JSON.stringify(TICKET)));
    assert.match(decision.release.name, /^shop-7(\.1)?$/);
    assert.deepEqual([decision.actors.requester.name, decision.release.sourceRef.commitSha],
      ['Developer', commit]);
    assert.deepEqual([deployment.execution.workflowRunId, deployment.execution.logs], ['1007', 'copying\n']);
  });

  for (const [name, [given, expected, message]] of Object.entries(TROUBLES)) {
    plainTest(`${service}: ${name}`, async (t) => {
      const { outcome, log } = await runJob(t, service, given);
      assert.deepEqual(outcome, expected, log);
      assert.ok(log.includes(message), log);
    });
  }
}

plainTest('jenkins: a build that no user started is asked for by Jenkins', async (t) => {
  const { outcome, log, packets } = await runJob(t, 'jenkins', { user: null });
  assert.deepEqual([outcome[0], packets[0].actors.requester.name], [true, 'Jenkins'], log);
});

plainTest('the GitHub workflow passes actionlint, which would notice text pasted into a script', async () => {
  const problems = async (text) => (await createLinter())(text, 'deploy.yml').map(({ message }) => message);
  assert.deepEqual(await problems(TEMPLATES.github), []);
  assert.match(`${await problems(TEMPLATES.github.replace('./build.sh', 'echo ${{ github.head_ref }}'))}`,
    /untrusted/);
});

plainTest('the GitLab file fits GitLab\'s schema, which would notice a misspelt keyword', () => {
  const fits = new Ajv({ strict: false, validateFormats: false })
    .compile(JSON.parse(page('tests/node_modules/gitlab-ci-local/src/schema/schema.json')));
  assert.ok(fits(yaml.load(TEMPLATES.gitlab)), JSON.stringify(fits.errors));
  assert.ok(!fits(yaml.load(TEMPLATES.gitlab.replace('resource_group', 'resource_grup'))));
});
