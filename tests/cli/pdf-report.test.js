// PDF reports on real evidence, read back with poppler.
import assert from 'node:assert/strict';
import test from 'node:test';
import { omitted, rootHash } from './support/forge.js';
import { Sandbox } from './support/sandbox.js';
import { LONG_NAME, SCRIPTS, Story, pdfPages, versions } from './support/stories.js';

const PDF = ['--format', 'pdf', '-o', 'r.pdf'];

test('page one has the verdict, the totals, the checkpoint and the key', (t) => {
  const box = new Sandbox(t);
  const story = new Story().releases(versions(7));
  for (const type of ['release_audit', 'environment_audit', 'compliance_summary', 'change_log']) {
    box.ok([story.save(box), '--type', type, PDF]);
    const pages = pdfPages(box, 'r.pdf');
    assert.match(pages[0], /VALID\s+The evidence verifies, and is the whole ledger: 42 records/);
    // Of 21 promotions one was denied, one failed and one was a rollback; each took four minutes.
    assert.match(pages[0], /\s21\s+1\s+18\s+1\s+1\s+4 min 0 s\s+Exceptions\s+Promotions\s+Denied\s/);
    assert.ok(pages[0].includes(rootHash(story.records)) && pages[0].includes(story.key.ref), type);
    assert.match(pages.join(''), new RegExp(`${story.key.ref}\\s+Ed25519\\s+0\\s+create\\s+active`));
  }
});

test('invalid evidence says so on every page, and partial evidence too', (t) => {
  const box = new Sandbox(t);
  const story = new Story().releases(versions(7));
  const forged = story.records.map((record) => ({ ...record, signature: story.records[0].signature }));
  box.run([story.save(box, { lines: forged }), '--type', 'change_log', PDF]).expect(1, 'INVALID');
  const pages = pdfPages(box, 'r.pdf');
  assert.ok(pages.length > 1);
  for (const page of pages) assert.match(page, /do not rely on this evidence\s+INVALID/);
  assert.doesNotMatch(pages.join(''), /\bVALID|shop-2/);

  const lines = story.records.map((record, index) => (index <= 6 ? record : omitted(story.records, index)));
  const manifest = story.manifest({ lines, scope: { release: 'shop-2.0.0' } });
  box.ok([story.save(box, { lines, manifest }), '--type', 'release_audit', PDF]);
  for (const page of pdfPages(box, 'r.pdf')) assert.match(page, /^\s*Release audit\s+VALID BUT PARTIAL/);
});

test('one packet has a PDF of its own, whatever its names', (t) => {
  const box = new Sandbox(t);
  const story = new Story();
  const packet = story.promote(LONG_NAME, SCRIPTS[0]);
  box.ok([story.save(box), '--packet', packet.id, PDF]);
  const pages = pdfPages(box, 'r.pdf');
  assert.match(pages[0], /Evidence packet\s+VALID/);
  for (const text of [rootHash(story.records), SCRIPTS[0]]) assert.ok(pages[0].includes(text), text);
  for (const text of [packet.id, packet.contentHash, '412 tests, none failed']) {
    assert.ok(pages.join('').includes(text), text);
  }
});
