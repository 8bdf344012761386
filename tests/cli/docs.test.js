// The demo, and the commands that the README and the manual give, run as they are written.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import test from 'node:test';
import { PAGES, blocks, page } from './support/manual.js';
import { IMAGE } from './support/policies.js';
import { ROOT, Sandbox, fakeDigest } from './support/sandbox.js';

test('the demo shows each yes and each no', (t) => {
  const box = new Sandbox(t);
  const { stdout } = box.run([`${ROOT}/contrib/demo`], { env: { TMPDIR: box.folder } })
    .expect(0, /file\.modified .*index\.html/, 'record 2: the content was changed');
  assert.deepEqual(stdout.match(/^[A-Z]+(?=:)/gm), ['DENIED', 'ALLOWED', 'RECORDED', 'ALLOWED',
    'RECORDED', 'APPLIED', 'CLEAN', 'DRIFT', 'VALID', 'CLEAN', 'VALID', 'VALID', 'VALID', 'INVALID']);
  assert.match(stdout, /prod: site-1\.0 on web-1.*\n.*approved by Lead/);
  const scratch = stdout.match(/Everything is in (\S+);/)[1];
  box.run(['pdftotext', `${scratch}/report.pdf`, '-']).expect(0, 'Release audit', 'VALID', 'site-1.0');
  assert.match(box.read(`${scratch}/report.html`), /^<!doctype html>.*Change log/is);
});

test('the README\'s commands work', (t) => {
  const box = new Sandbox(t);
  box.write('public/index.html', 'hello');
  box.shell(blocks('README.md', 'sh').join('')).expect(0, 'APPLIED', 'VALID', 'CLEAN: 1 of 1');
});

for (const algorithm of ['Ed25519', 'ES256', 'RS256']) {
  test(`an ${algorithm} signature verifies with openssl alone, and a changed one does not`, (t) => {
    const box = new Sandbox(t).init('--algorithm', algorithm);
    const [prepare, ...byAlgorithm] = blocks('docs/verifying.md', 'sh');
    assert.equal(byAlgorithm.length, 3);
    const steps = prepare + byAlgorithm.find((block) => block.startsWith(`# ${algorithm}`));
    const record = box.decide('é', 'prod', IMAGE, '--json').expect(0).json;
    box.write('key.pem', box.ok('relevi key export --pem').stdout);
    const verify = (given) => box.write('record.json', given) && box.shell(steps, {
      env: { PATH: process.env.PATH } });
    verify(record).expect(0, /Verified (OK|Successfully)/);
    verify({ ...record, signature: box.records()[0].signature }).expect(1, /verification failure/i);
    assert.equal(verify({ ...record, content: { ...record.content, sequence: 2 } }).status, 1);
  });
}

test('the manual\'s policy and its content for sign are accepted', (t) => {
  const box = new Sandbox(t).init();
  box.write('in.json', blocks('docs/pipeline.md', 'json')[0].replace('sha256:…', fakeDigest(1)));
  box.ok('relevi sign in.json --type release_decision');
  box.run(['relevi', 'policy', 'set', box.write('p.yaml', blocks('docs/policy.md', 'yaml')[0])])
    .expect(0, /prod +10 gates/);
});

test('links between pages lead somewhere', () => {
  const anchors = (name) => [...page(name).matchAll(/^#+ (.*)/gm)]
    .map(([, title]) => title.toLowerCase().replace(/[^\w -]/g, '').replaceAll(' ', '-'));
  for (const name of PAGES) {
    for (const [, file, anchor] of page(name).matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)) {
      const target = file ? path.join(path.dirname(name), file) : name;
      assert.ok(fs.existsSync(path.join(ROOT, target)), `${name} links to ${target}`);
      assert.ok(!anchor || anchors(target).includes(anchor), `${name} links to ${target}#${anchor}`);
    }
  }
});
