// --help, its examples, and the man pages that come from the same tables.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { PROGRAMS, everyCommand } from './support/commands.js';
import { page } from './support/manual.js';
import { plainTest } from './support/plain.js';
import { ROOT, SANITIZED, Sandbox } from './support/sandbox.js';
import { Stage, makeScene } from './support/scene.js';
import { Server } from './support/server.js';
import { Vault } from './support/vault.js';

const commands = everyCommand(new Sandbox(test));

test('every command has help, with an example of itself', (t) => {
  for (const { words, help, examples } of commands) {
    assert.ok(examples.some((example) => example.includes(words.join(' '))), words.join(' '));
    for (const line of help.split('\n')) assert.ok(line.length <= 110, line);
  }
  for (const program of PROGRAMS) {
    new Sandbox(t).run([program, '--version']).expect(0, new RegExp(`^${program} \\d+\\.\\d+\\.\\d+ `));
  }
});

// What an example needs besides the scene.
const NEEDS = [
  [/^relevi (init|sign)/, (stage) => stage.withoutLedger()],
  [/^relevi sign/, (stage) => stage.init()],
  [/vault:/, async (stage) => {
    const vault = await Vault.start(stage.t);
    vault.create('transit/release', 'ed25519');
    Object.assign(stage.env, vault.env);
  }],
  [/key revoke/, (stage) =>
    stage.swaps.push(['3f9a61c2', stage.read('trust.json').match(/"ref": *"(?:\w+:)?(\w{8})/)[1]])],
  [/token revoke/, (stage) => stage.token('shop-ci', 'pipeline')],
  [/^relevi-agent (check|status|watch|apply https)/, (stage) => {
    const sticker = stage.path('var/stella/version.json');
    stage.ok('relevi-agent apply v2.tar.gz --trust trust.json --target web-1 --map site=srv/www');
    stage.swaps.push([stage.path('var/stella/shop.json'), sticker]);
  }],
  [/https:/, (stage) => {
    stage.write('token', stage.token('web-1', 'host'));
    stage.serve();
  }],
];

plainTest('every example works', async (t) => {
  const scene = makeScene(t);
  const leaves = commands.filter(({ subcommands }) => subcommands.length === 0);
  for (const example of leaves.flatMap(({ examples }) => examples)) {
    await t.test(example.split('\n')[0], async (t) => {
      const stage = new Stage(t, scene);
      for (const [pattern, prepare] of NEEDS) if (pattern.test(example)) await prepare(stage);
      if (!example.startsWith('relevi-server')) return stage.play(example);
      const flags = stage.localize(example).replace('0.0.0.0:8420', 'localhost:0').split(/[\s\\]+/).slice(1);
      return assert.match(new Server(t, stage, { flags }).url, /^https:/);
    });
  }
  const stage = new Stage(t, scene);
  stage.withoutLedger();
  assert.match(await stage.play(commands[0].examples.join('\n')), /ALLOWED.*RECORDED/s);
});

test('each command has a clean man page, with all of its flags and examples', (t) => {
  const box = new Sandbox(t);
  box.ok(['make', '-C', ROOT, 'install', `PREFIX=${box.folder}`, `SANITIZE=${SANITIZED ? 1 : ''}`]);
  const names = fs.readdirSync(box.path('share/man/man1'));
  const files = names.map((name) => `share/man/man1/${name}`);
  assert.equal(names.length, commands.length + 1); // and the demo's
  Object.assign(box.env, { MANPATH: box.path('share/man'), LC_ALL: 'C.UTF-8' });
  box.ok(['mandoc', '-Tlint', files]);
  assert.equal(box.ok(['groff', '-man', '-ww', '-z', '-Tutf8', files]).stderr, '');
  for (const { words, flags, examples } of commands) {
    const name = words.join(' ') === 'relevi verify' ? 'relevi_verify' : words.join('-');
    const shown = box.ok(['mandoc', '-Tutf8', '-Owidth=200', `share/man/man1/${name}.1`]).stdout;
    const text = shown.replace(/.[\b]/g, '').replace(/\s+/g, ' ');
    for (const part of [...flags, ...examples]) {
      assert.ok(text.includes(part.replace(/\s+/g, ' ')), `${name} lacks ${part}`);
    }
    assert.match(text, /EXIT STATUS 0 Yes.* ENVIRONMENT .+ FILES .+ EXAMPLES .+ SEE ALSO relevi\S*\(1\)/);
    for (const [, other] of text.matchAll(/(relevi\S*)\(1\)/g)) assert.ok(names.includes(`${other}.1`), other);
  }
});

test('the man pages name each variable of relevi\'s own that the programs read', (t) => {
  const read = new Sandbox(t).ok(['grep', '-rhoE', '"RELEVI_[A-Z0-9_]+"', '--include=*.c',
    ['agent', 'common', 'verifier'].map((folder) => ROOT + folder)]).stdout.match(/\w+/g);
  assert.deepEqual(read.filter((name) => !page('docs/man/sections.man').includes(name)), []);
});
