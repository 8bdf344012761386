// How a program runs relevi-pdf. A copy of relevi-verify gets shell scripts for a helper.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { BIN, Sandbox } from './support/sandbox.js';
import { Story, versions } from './support/stories.js';

const WHOLE = 'printf "%%PDF-1.5\\nbody\\n%%%%EOF\\n"';

// The document is larger than a pipe holds.
function prepare(t) {
  const box = new Sandbox(t);
  const [, ...words] = new Story().releases(versions(40)).save(box);
  fs.mkdirSync(box.path('bin'));
  fs.copyFileSync(`${BIN}/relevi-verify`, box.path('bin/relevi-verify'));
  const command = ['bin/relevi-verify', ...words, '--type', 'change_log', '--format', 'pdf', '-o', 'r.pdf'];
  const helper = (script) => box.write('bin/relevi-pdf', `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return { box, command, helper };
}

test('a helper that is missing or fails is status 3, and leaves the old file', (t) => {
  const { box, command, helper } = prepare(t);
  box.write('r.pdf', 'old');
  box.run(command).expect(3, `${box.path('bin/relevi-pdf')} is missing; install it`); // though it is on PATH
  for (const [script, message] of [
    ['echo noise >&2; echo "no ink" >&2; exit 2', 'it ended with status 2: no ink'],
    ['kill -KILL $$', 'it was ended by signal 9'],
    [`${WHOLE}; exit 1`, 'it ended with status 1'],
    ['exit 0', 'did not print a whole PDF'],
    ['printf "%%PDF-1.5 and then it was cut short"', 'did not print a whole PDF'],
  ]) {
    helper(script);
    box.run(command).expect(3, 'cannot make the PDF', message);
  }
  fs.chmodSync(box.path('bin/relevi-pdf'), 0o644);
  box.run(command).expect(3, 'cannot run it: Permission denied');
  assert.equal(box.read('r.pdf'), 'old');
});

test('a helper that fills both its outputs before it reads is not kept waiting', (t) => {
  const { box, command, helper } = prepare(t);
  helper('echo %PDF-; head -c 300000 /dev/zero; head -c 300000 /dev/zero >&2; cat > got; echo %%EOF');
  box.ok(command);
  assert.ok(box.read('got').length > 65536);
  assert.equal(JSON.parse(box.read('got')).verdict.word, 'VALID');
  assert.equal(box.read('r.pdf').length, 300012);
});

test('the helper gets no secret and no other descriptor', (t) => {
  const { box, command, helper } = prepare(t);
  helper(`env > seen; ls -l /proc/$$/fd/ >> seen; ${WHOLE}`);
  const env = { RELEVI_TOKEN: 'hunter2', PGPASSWORD: 'hunter2', FONTCONFIG_PATH: '/etc/fonts' };
  box.shell(`${command.join(' ')} 7> private`, { env }).expect(0);
  assert.match(box.read('seen'), /FONTCONFIG_PATH=\/etc\/fonts.* -> pipe:/s);
  assert.doesNotMatch(box.read('seen'), /hunter2|private/);
});

test('no other program loads cairo or pango', (t) => {
  const box = new Sandbox(t);
  for (const program of fs.readdirSync(BIN)) {
    const loads = /lib(cairo|pango)/.test(box.ok(['ldd', `${BIN}/${program}`]).stdout);
    assert.equal(loads, program === 'relevi-pdf', program);
  }
});
