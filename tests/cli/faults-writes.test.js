// A full disk, an I/O error and SIGKILL at the writes of every command.
import assert from 'node:assert/strict';
import { LEDGER_CASES, OUTPUT_CASES } from './support/fault-cases.js';
import { INJECTOR, Repeater, sweepTest } from './support/faults.js';
import { BIN, Sandbox } from './support/sandbox.js';
import { assertSyncedInOrder, sweepWrites } from './support/write-sweep.js';

for (const [name, prepare] of Object.entries({ ...LEDGER_CASES, ...OUTPUT_CASES })) {
  sweepTest(`${name} happens wholly or not at all, whichever write fails`, (t) => sweepWrites(t, prepare(t)));
}

sweepTest('the check of the order notices any sync of a new key that is left out', async (t) => {
  const { box, command } = LEDGER_CASES['key rotate'](t);
  const rotating = new Repeater(box, command);
  (await rotating.run('writes', 'trace')).expect(0);
  const { trace } = rotating;
  const syncs = trace.filter(([call, file]) => call === 'sync' && file.includes('/keys'));
  assert.equal(syncs.length, 2);
  for (const left of syncs) {
    assert.throws(() => assertSyncedInOrder(trace.filter((step) => step !== left)), /not synced before/);
  }
});

sweepTest('the programs change files by no call that the injector does not know', (t) => {
  const box = new Sandbox(t);
  const changes = /^(p?write|f(data)?sync|rename|(un|sym)?link|mkdir|rmdir|mko?stemp|creat|fopen|f?truncate|(posix_)?fallocate|sendfile|copy_file)/;
  const symbols = (file, which) => box.ok(['nm', '-D', '--just-symbols', which, file]).stdout.split('\n')
    .map((line) => line.split('@')[0]);
  const known = [...symbols(INJECTOR, '--defined-only'), 'writev']; // for the last words on standard error
  for (const program of ['relevi', 'relevi-agent', 'relevi-verify', 'relevi-server']) {
    const used = symbols(`${BIN}/${program}`, '--undefined-only').filter((name) => changes.test(name));
    assert.ok(used.includes('fsync'));
    assert.deepEqual(used.filter((name) => !known.includes(name)), [], program);
  }
});
