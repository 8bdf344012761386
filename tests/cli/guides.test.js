// Every block of commands in the README and the manual is run, here or by the test that is named for it.
// A block is commands if it is indented or fenced as sh. Fence anything else with its language, or as text.
import assert from 'node:assert/strict';
import { describe } from './support/commands.js';
import { PAGES, allBlocks, blocks, page } from './support/manual.js';
import { plainTest } from './support/plain.js';
import { scanOf } from './support/policies.js';
import { pushImage, startRegistry } from './support/registry.js';
import { ROOT, Sandbox } from './support/sandbox.js';
import { Stage, makeScene } from './support/scene.js';
import { MODULE, PIN, Token } from './support/softhsm.js';
import { Vault } from './support/vault.js';

// Not for a shell. The image needs an outside registry, and the playbook needs Ansible.
const DATA = ['dockerfile', 'json', 'text', 'yaml'];

// Each of these tests runs all the sh fences of its page.
const RUN_BY = {
  'README.md': 'docs',
  'docs/actions.md': 'authorize',
  'docs/install.md': 'packages',
  'docs/ledger.md': 'postgres',
  'docs/server.md': 'server-docs',
  'docs/verifying.md': 'docs',
};

const NOT_RUN = [
  ['docs/architecture.md', /^flags ─/, 'a diagram'],
  ['docs/host.md', /--count 10000/, 'a measurement that takes minutes'],
];

// These run the suite, a benchmark or a fuzzer, so only their targets are checked. install.test.js runs
// `contrib/bootstrap demo`.
const DEVELOPING = /^((make|contrib\/bootstrap) .*\n)+$/;

async function withRegistry(stage) {
  const host = await startRegistry(stage);
  const { manifest } = await pushImage(host, '1.4.0');
  stage.swaps.push([/registry\.example(\.com\/shop)?\/api/g, `${host}/shop/api`]);
  stage.write('trivy.json', scanOf([], manifest.digest));
}

// For each page: what it takes for granted, and what its commands must print. A page that is not here
// is run in the plain scene.
const GUIDES = {
  'docs/api.md': {
    prints: /"packetType":"deployment"/,
    prepare(stage) {
      stage.write('auth.txt', `Authorization: Bearer ${stage.token('auditor', 'viewer')}`);
      stage.serve();
    },
  },
  'docs/attestations.md': { prints: /VALID/, then: 'relevi-verify packet evidence.jsonl --trust trust.json' },
  'docs/collectors.md': {
    prints: /ALLOWED/,
    async prepare(stage) {
      await withRegistry(stage);
      Object.assign(stage.env, { GITHUB_ACTIONS: 'true', GITHUB_ACTOR: 'developer' });
      await stage.play('git init -q; git -c user.name=Lead -c user.email=lead@example.com ' +
        'commit -q --allow-empty -m First');
    },
  },
  'docs/fleet.md': {
    prints: /APPLIED.*"clean"/s,
    prepare(stage) {
      stage.serve();
      stage.configure(blocks('docs/fleet.md', 'yaml')[0]);
    },
  },
  'docs/host.md': { prints: /APPLIED.*CLEAN/s },
  'docs/keys.md': {
    prints: /vault:.*pkcs11:/s,
    // Debian has no Vault, so the key is made in the stand-in.
    prelude: 'vault() { :; }; rm -r .relevi\n',
    async prepare(stage) {
      const vault = await Vault.start(stage.t);
      vault.create('transit/release', 'ed25519');
      stage.swaps.push(['https://vault.example.com:8200', vault.address]);
      new Token(stage).generate('signer', 'ES256');
      stage.write('run/secrets/pin', PIN);
      Object.assign(stage.env, vault.env, { RELEVI_PKCS11_MODULE: MODULE });
    },
  },
  'docs/ledger.md': {
    prepare(stage) {
      stage.swaps.push(['relevi init --tenant acme', `cp backup.tar.gz gamma.tar.gz; cp trust.json gamma.json
        rm -r .relevi; $&`]);
    },
  },
  'docs/limits.md': { prints: /VALID/, prepare: (stage) => stage.ok('relevi export -o upload.tar.zst') },
  'docs/pipeline.md': {
    prints: /ALLOWED.*RECORDED/s,
    async prepare(stage) {
      await withRegistry(stage);
      stage.swaps.push(['relevi init', 'rm -r .relevi; $&'], ['sign FILE', 'sign decision.json']);
    },
  },
  'docs/rollout.md': {
    prints: /(APPLIED.*CLEAN.*){2}/s,
    // Each host is a file of settings.
    prelude: 'sudo() { "$@"; }; ssh() { RELEVI_AGENT_CONFIG=$1.yaml eval "$2"; }\n',
    prepare(stage) {
      stage.write('etc/relevi/trust.json', stage.read('trust.json'));
      for (const host of ['web-1', 'web-2']) {
        stage.configure(blocks('docs/rollout.md', 'yaml')[0].replace('web-1', host), `${host}.yaml`);
        stage.write(`${host}.yaml`, stage.read(`${host}.yaml`).replace('version.json', `${host}.json`));
      }
    },
  },
  'docs/verifying.md': { prints: /VALID/, prepare: (stage) => stage.swaps.push(['packet FILE', 'packet record.json']) },
};

const PLACEHOLDERS = [[' BUNDLE', ' evidence.tar.gz'], ['--trust FILE', '--trust trust.json'],
  ['-o FILE', '-o out.tar.gz'], ['--type TYPE', '--type change_log'], ['--at TIME', '--at now'],
  [/ ID\b/g, ' 12']];

// A synopsis is run without its [options], which the command must have, and with the first of its a|b.
function toScript(stage, block) {
  if (block.startsWith('$ ')) return block.match(/(?<=^\$ ).*\n/gm).join('');
  const lines = block.replace(/\n +(?=\[-)/g, ' ').split('\n').map((line) => {
    if (!/^relevi.*(\[-| [A-Z]{2,})/.test(line)) return line;
    const { flags } = describe(stage, line.match(/^[a-z-]+( [a-z]+(?= ))*/)[0].split(' '));
    for (const flag of line.match(/--[\w-]+/g) ?? []) assert.ok(flags.includes(flag), `${line}: ${flag}`);
    const required = line.replace(/ \[-[^\]]*\](\.\.\.)?/g, '').replace(/(?<=\w)(\|\w+)+/g, '');
    return PLACEHOLDERS.reduce((text, [from, to]) => text.replaceAll(from, to), required);
  });
  return lines.join('\n');
}

const commandsOf = (name) => allBlocks(name)
  .filter(({ language }) => !DATA.includes(language)).map(({ text }) => text)
  .filter((text) => !(name in RUN_BY && page(name).includes(`\n\`\`\`sh\n${text}`)));
const isExcused = (name, text) =>
  DEVELOPING.test(text) || NOT_RUN.some(([on, pattern]) => on === name && pattern.test(text));

plainTest('the commands of each guide work', async (t) => {
  const scene = makeScene(t);
  for (const name of PAGES) {
    const texts = commandsOf(name).filter((text) => !isExcused(name, text));
    if (texts.length === 0) continue;
    await t.test(name, async (t) => {
      const { prepare, prelude, prints = /./, then = '' } = GUIDES[name] ?? {};
      const stage = new Stage(t, scene);
      await prepare?.(stage);
      let output = '';
      for (const text of texts) output += await stage.play(toScript(stage, text), prelude);
      assert.match(output + await stage.play(then), prints);
    });
  }
});

plainTest('the targets that developers are told of exist', (t) => {
  const rules = new Sandbox(t).ok(['make', '-C', ROOT, '--print-data-base', '--dry-run', 'clean']).stdout;
  const lines = PAGES.flatMap(commandsOf).filter((text) => DEVELOPING.test(text)).join('');
  for (const [, program, target] of lines.matchAll(/^(\S+)(?: -\S+)* ([a-z-]+)/gm)) {
    assert.ok(program === 'make' ? rules.includes(`\n${target}:`) : page(program).includes(`\n${target})`),
      `${program} ${target}`);
  }
});

plainTest('what is said to be run elsewhere is, and no excuse outlives its block', () => {
  for (const [name, file] of Object.entries(RUN_BY)) {
    assert.ok(page(`tests/cli/${file}.test.js`).includes(name), `${file} does not read ${name}`);
  }
  for (const [name, pattern] of NOT_RUN) {
    assert.equal(commandsOf(name).filter((text) => pattern.test(text)).length, 1, `${name}: ${pattern}`);
  }
});
