// The tests' own clean-up, since a fault in it fails a run at random.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cleanUp } from './support/clean-up.js';
import { plainTest } from './support/plain.js';
import { processesAtHome } from './support/processes.js';
import { Sandbox } from './support/sandbox.js';
import { until } from './support/wait.js';

// Stands for a test's context; `end` runs its hook.
const context = () => ({ after(hook) { this.end = hook; } });

plainTest('a clean-up that throws fails its test, and the others are still done, last first', async () => {
  const [t, done] = [context(), []];
  cleanUp(t, () => done.push('folder'));
  cleanUp(t, () => assert.fail('the server did not stop'));
  cleanUp(t, () => done.push('client'));
  await assert.rejects(t.end(), /the server did not stop/);
  assert.deepEqual(done, ['client', 'folder']);
});

plainTest('a sandbox goes although an orphan writes in it, and ends nothing of another', async (t) => {
  const ending = context();
  const [box, other] = [new Sandbox(ending), new Sandbox(t)];
  await once(other.start(['sh', '-c', 'echo; exec sleep 600']).child.stdout, 'data');
  box.shell(`n=0; mkfifo begun; (echo > begun; while : > $((n += 1)); do :; done) &> /dev/null &
    read -r < begun`).expect(0);
  assert.equal(processesAtHome(box.folder).length, 1);
  await ending.end();
  assert.deepEqual([box.exists('.'), processesAtHome(box.folder)], [false, []]);
  await until('the other is seen', () => processesAtHome(other.folder).length === 1);
});
