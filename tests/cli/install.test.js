// Installing from source.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { PROGRAMS } from './support/commands.js';
import { plainTest } from './support/plain.js';
import { ROOT, Sandbox } from './support/sandbox.js';

const filesIn = (box, folder) => box.ok(['find', folder, '-type', 'f', '-printf', '%m %P\\n']).stdout;

plainTest('make install honours PREFIX and DESTDIR, and make uninstall takes away only that', (t) => {
  const box = new Sandbox(t);
  const prefix = 'stage dir/opt/r';
  const make = (target) => box.ok(['sh', '-c', 'umask 077; exec "$@"', '-', 'make', '-C', ROOT, target,
    `DESTDIR=${box.path('stage dir')}`, 'PREFIX=/opt/r']);
  make('install');
  assert.deepEqual(fs.readdirSync(box.path(`${prefix}/bin`)), [...PROGRAMS, 'relevi-demo'].sort());
  assert.doesNotMatch(filesIn(box, prefix), /^(?!755 bin\/|644 (lib|share)\/)./m);
  assert.match(box.read(`${prefix}/lib/systemd/system/relevi-agent.service`),
    /^ExecStart=\/opt\/r\/bin\/relevi-agent watch$/m);
  for (const name of box.ok(['find', prefix, '-name', '*.md']).stdout.trim().split('\n')) {
    for (const link of box.read(name).match(/(?<=\]\()[\w./-]+(?=[#)])/g) ?? []) {
      assert.ok(box.exists(path.join(path.dirname(name), link)), `${name} links to ${link}`);
    }
  }
  for (const other of ['bin/relevant', 'share/man/man1/relevium.1']) {
    box.write(`${prefix}/${other}`, '', { mode: 0o600 });
  }
  make('uninstall');
  assert.deepEqual(filesIn(box, prefix).trim().split('\n').sort(),
    ['600 bin/relevant', '600 share/man/man1/relevium.1']);
});

plainTest('a clone builds and runs the demo, which also runs installed, with the clone gone', (t) => {
  const box = new Sandbox(t);
  box.env = { PATH: process.env.PATH, HOME: box.folder, TMPDIR: box.folder, CFLAGS: '-O0' };
  box.ok(['git', 'clone', '--quiet', '--depth', '1', `file://${ROOT}`, 'clone']);
  box.run('clone/contrib/bootstrap demo', { timeout: 900_000 })
    .expect(0, 'CC  verifier/commands/main.c', '== Done.');
  box.ok(['make', '-C', 'clone', 'install', `PREFIX=${box.path('prefix')}`]);
  assert.equal(box.ok('git -C clone status --porcelain').stdout, '');
  fs.rmSync(box.path('clone'), { recursive: true });
  box.run([box.path('prefix/bin/relevi-demo')]).expect(0, '== Done.');
  box.run([box.path('prefix/bin/relevi-demo'), 'now']).expect(2, 'Usage: relevi-demo');
});
