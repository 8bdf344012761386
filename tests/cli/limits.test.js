// What passes a stated limit is refused by name, in little memory, and nothing is recorded.
import assert from 'node:assert/strict';
import test from 'node:test';
import { run, tarMember, zstd } from './support/archives.js';
import { Forge } from './support/forge.js';
import { HOSTILE, scriptFor } from './support/hostile.js';
import { Sandbox, SANITIZED } from './support/sandbox.js';
import { check } from './support/verdicts.js';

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

// Like reports that differ in a few bytes, so that no ratio can tell evidence from a bomb.
test('sound evidence is valid however well it compresses', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  const name = forge.attach(Buffer.alloc(32 << 20)).replace(':', '/');
  box.write('trust.json', forge.key.pem);
  box.write('bundle', zstd([...tarMember(`attachments/${name}`, [run('\0', 32)]),
    ...tarMember('manifest.json', [JSON.stringify(forge.manifest())]),
    ...tarMember('records.jsonl', [JSON.stringify(forge.records[0])])]));
  check(box).expect(0, 'VALID: 1 record');
});

test('text that only looks like a YAML directive is not counted as one', (t) => {
  const box = new Sandbox(t);
  box.write('p.yaml', `${'# image:%TAG%\n'.repeat(1001)}version: 1\nenvironments: {}\n`);
  box.ok('relevi policy check p.yaml');
});
