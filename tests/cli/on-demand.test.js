// The libraries that are loaded at their first call: only then, and never as if they had said no.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { Host, PLACE, TARGET } from './support/host.js';
import { BIN, REQUESTER, ROOT, Sandbox, fakeDigest } from './support/sandbox.js';

const IMAGE = ['--image', `app=registry.example/app@${fakeDigest(1)}`];
const CI = { GITHUB_ACTIONS: 'true', GITHUB_SERVER_URL: 'https://github.example', GITHUB_REPOSITORY: 'a/b',
  GITHUB_RUN_ID: '1', GITHUB_SHA: 'a'.repeat(40) };
const DECIDE = ['relevi', 'decide', '--release', 'a', '--env', 'prod', '--requester', REQUESTER, IMAGE];
const SERVE = ['relevi-server', '--listen', '127.0.0.1:0'];

const fileOf = (box, library) =>
  box.ok(['strings', `${BIN}/relevi`]).stdout.match(new RegExp(`^${library}\\.so[.0-9]+$`, 'm'))[0];

// An environment in which `bytes` are found in the place of the library.
function replacing(box, library, bytes) {
  box.write(`${library}/${fileOf(box, library)}`, bytes);
  return { LD_LIBRARY_PATH: box.path(library) };
}

for (const [library, command, env] of [
  ['libcurl', DECIDE, CI], // to take credentials out of the repository's URL
  ['libgit2', [DECIDE, '--git', 'code=.']],
  ['libpq', [DECIDE, '--ledger', 'postgres://a:hunter2@127.0.0.1:1/b']],
]) {
  test(`without ${library}, only a command that needs it gives up`, (t) => {
    const box = new Sandbox(t).init();
    const broken = replacing(box, library, 'damaged');
    const { stdout, stderr } = box.run(command, { env: { ...env, ...broken } })
      .expect(3, new RegExp(`^relevi: cannot load ${library}\\.so[.0-9]+: .*file too short\\n$`));
    assert.deepEqual([stdout, stderr.includes('hunter2'), box.records('--release', 'a')], ['', false, []]);
    box.run(DECIDE, { env: broken }).expect(0, 'ALLOWED');
  });
}

test('a library that lacks a function is named with it', (t) => {
  const box = new Sandbox(t).init();
  box.ok('cc -shared -o empty.so -x c /dev/null');
  const env = replacing(box, 'libgit2', fs.readFileSync(box.path('empty.so')));
  box.run([DECIDE, '--git', 'code=.'], { env })
    .expect(3, /cannot load libgit2.*undefined symbol: git_libgit2_init/);
});

test('a server finds out as it starts', (t) => {
  const box = new Sandbox(t).init();
  box.run(SERVE, { env: replacing(box, 'libcurl', 'damaged') })
    .expect(3, 'relevi-server: cannot load libcurl');
});

for (const library of ['libcurl', 'libgit2']) {
  test(`a watcher loads ${library} as it starts, and not anew in each round`, (t) => {
    const box = new Host(t);
    box.install(box.directory('site', { page: 'one' }));
    const env = replacing(box, library, 'damaged');
    box.run(['relevi-agent', 'check', PLACE], { env }).expect(0, 'CLEAN');
    box.run(['relevi-agent', 'watch', PLACE, '--count', '1'], { env })
      .expect(3, new RegExp(`^relevi-agent: cannot load ${library}.*\\n$`));
  });
}

test('a check that has a server finds out before it looks', (t) => {
  const box = new Host(t);
  box.install(box.directory('site', { page: 'one' }));
  box.write('token', 'unused');
  box.run(['relevi-agent', 'check', PLACE, '--target', TARGET, '--ledger', 'https://127.0.0.1:1',
    '--token-file', 'token', '--spool', 'spool'], { env: replacing(box, 'libcurl', 'damaged') })
    .expect(3, /^relevi-agent: cannot load libcurl.*\n$/);
  assert.equal(box.exists('spool'), false);
});

// The linker would have said so, for a function that no test happens to call.
test('each listed function is in its library', (t) => {
  const box = new Sandbox(t);
  for (const [folder, library] of [['net', 'libcurl'], ['git', 'libgit2'], ['ledger', 'libpq']]) {
    const listed = fs.readFileSync(`${ROOT}/agent/${folder}/${library}.h`, 'utf8');
    const pairs = [...listed.replaceAll('\\\n', '').matchAll(/^#define (\w+) +ON_DEMAND\(\w+, (\w+)\)/gm)];
    assert.ok(pairs.length > 10);
    assert.deepEqual(pairs.filter(([, macro, name]) => macro !== name), []);
    const file = box.ok(['cc', `-print-file-name=${fileOf(box, library)}`]).stdout.trim();
    const defined = box.ok(['nm', '-Dj', '--defined-only', file]).stdout.replace(/@.*/g, '').split('\n');
    assert.deepEqual(pairs.map(([, name]) => name).filter((name) => !defined.includes(name)), []);
  }
});
