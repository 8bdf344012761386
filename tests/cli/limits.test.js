// What passes a stated limit is refused by name, in little memory, and nothing is recorded.
import assert from 'node:assert/strict';
import test from 'node:test';
import { HOSTILE, scriptFor } from './support/hostile.js';
import { Sandbox, SANITIZED } from './support/sandbox.js';

for (const [kind, cases] of Object.entries(HOSTILE)) {
  test(`limits of ${kind}`, async (t) => {
    const box = new Sandbox(t).init();
    for (const hostile of cases) {
      await t.test(hostile.name, () => {
        if (hostile.make) box.write('input', hostile.make());
        // AddressSanitizer reserves terabytes of address space.
        box.shell(scriptFor(hostile, { capsMemory: !SANITIZED })).expect(hostile.status, hostile.message);
      });
    }
    assert.equal(box.records().length, 1);
  });
}
