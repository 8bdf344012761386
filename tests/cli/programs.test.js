// What every program has in common, and what each must not contain.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Forge } from './support/forge.js';
import { BIN, SANITIZED, Sandbox } from './support/sandbox.js';

const SIGNING = /EVP_DigestSign|EVP_PKEY_sign|EVP_PKEY_\w*keygen|PrivateKey|OSSL_DECODER|p11_/;
const DATABASE = /sqlite3_|\bPQ[a-z]/;
const NETWORK = /curl_|\bgit_|SSL_(new|connect)|\b(socket|connect|getaddrinfo|BIO_new_connect)\b/;

// What a program is linked to, and what it would load on demand.
function imports(box, program) {
  const linked = box.ok(['nm', '-Dj', '--undefined-only', `${BIN}/${program}`]).stdout;
  const onDemand = box.ok(['strings', `${BIN}/${program}`]).stdout.match(/^(curl_|git_|PQ)[a-z]\w+$/gm);
  return [...linked.split('\n'), ...onDemand ?? []].join(' ');
}
const libraries = (box, program) => box.ok(['ldd', `${BIN}/${program}`]).stdout;

test('relevi-verify links no network, database or signing code', (t) => {
  const box = new Sandbox(t);
  for (const forbidden of [SIGNING, DATABASE, NETWORK]) {
    assert.match(imports(box, 'relevi'), forbidden); // the pattern can find such code
    assert.doesNotMatch(imports(box, 'relevi-verify'), forbidden);
  }
  assert.match(imports(box, 'relevi'), /(?=.*PQexec)(?=.*curl_easy_perform)(?=.*git_repository_open)/);
  assert.doesNotMatch(imports(box, 'relevi-verify'), /dlopen/);
  assert.doesNotMatch(libraries(box, 'relevi-verify'), /lib(curl|ssl|git2|sqlite|pq|p11)/);
});

test('relevi-agent links no database or private-key code', (t) => {
  const box = new Sandbox(t);
  assert.doesNotMatch(imports(box, 'relevi-agent'), SIGNING);
  assert.doesNotMatch(imports(box, 'relevi-agent'), DATABASE);
  assert.doesNotMatch(libraries(box, 'relevi-agent'), /lib(sqlite|pq)/);
});

test('relevi-verify needs no HOME, opens no socket and writes no file', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  forge.ship('a', 'prod', (c) => {
    c.policySnapshot = { bundleHash: null, bundleYaml: null, capturedAt: forge.now };
  });
  box.write('trust.pem', forge.key.pem);
  box.ok(['tar', '--zstd', '-cf', 'b.tar.zst', forge.write(box)]);
  for (const command of ['check', 'replay']) {
    box.ok(['strace', '-f', '-o', 'trace', '-e', 'trace=%file,%network', 'env', '-i',
      'ASAN_OPTIONS=detect_leaks=0', `${BIN}/relevi-verify`, command, 'b.tar.zst', '--trust',
      'trust.pem']);
    const calls = box.read('trace');
    assert.match(calls, /"b.tar.zst", O_RDONLY/);
    assert.doesNotMatch(calls, /O_WRONLY|O_RDWR|O_CREAT|mkdir|socket\(/);
    assert.equal(calls.match(/execve\(/g).length, 2);
  }
});

test('the programs are hardened', (t) => {
  const box = new Sandbox(t);
  for (const program of ['relevi', 'relevi-agent', 'relevi-server', 'relevi-verify']) {
    box.run(['readelf', '-dlW', `${BIN}/${program}`])
      .expect(0, /FLAGS_1.*NOW PIE/, 'GNU_RELRO', /GNU_STACK.* RW +0x/);
    box.run(['nm', '-j', `${BIN}/${program}`]).expect(0, SANITIZED ? '__asan_init' : '__stack_chk_fail');
  }
});

test('bad usage is one line on standard error, with status 2', (t) => {
  const box = new Sandbox(t);
  for (const [command, message] of [
    ['relevi', 'a command is missing; see `relevi --help`'],
    ['relevi decid', 'did you mean decide?'],
    ['relevi list --relase a', 'unknown option --relase (did you mean --release?)'],
    ['relevi list --rel a', 'unknown option --rel'],
    ['relevi list --release --env prod', '--release needs a value'],
    ['relevi list --release=', '--release needs a value'],
    ['relevi list --env a --env b', '--env is given twice'],
    ['relevi list --json=no', '--json takes no value'],
    ['relevi list extra', 'unexpected argument "extra"'],
    ['relevi authorize --arg password hunter2', /^relevi: unexpected argument after --arg; quote its NAME/],
    ['relevi authorize --arg run=db -phunter2', /^relevi: unexpected argument after --arg; quote its NAME/],
    ['relevi show', 'ID is missing'],
    ['relevi init --passphrase=hunter2', /--passphrase;/],
  ]) {
    const { stdout, stderr } = box.run(command).expect(2, message);
    assert.deepEqual([stdout, stderr.split('\n').length], ['', 2]);
  }
});

test('a result that cannot be written is not a success', (t) => {
  new Sandbox(t).shell('echo 1 | relevi-verify canon > /dev/full')
    .expect(3, 'cannot write to standard output: No space left');
});

test('colour appears only on a terminal, and not with NO_COLOR', (t) => {
  const box = new Sandbox(t).init();
  const onTerminal = (env) => box.ok(['script', '-qec', 'relevi verify', '/dev/null'], { env }).stdout;
  assert.ok(onTerminal({}).startsWith('\x1b[1;32mVALID\x1b[0m'));
  assert.ok(onTerminal({ NO_COLOR: '1' }).startsWith('VALID'));
  assert.ok(box.ok('relevi verify').stdout.startsWith('VALID'));
});
