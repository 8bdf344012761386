// relevi prune, on ledgers whose past is forged and then imported.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import test from 'node:test';
import { hash } from './support/forge.js';
import { junitOf } from './support/policies.js';
import { PastForge, assertNowhere, forgeRetention, holds, randomText,
  storedBytes } from './support/receipts.js';
import { Sandbox } from './support/sandbox.js';
import { directTest, sqliteTest } from './support/stores.js';
import { sqliteSession } from './support/write-lock.js';

const listingOf = (text) => `f ${hash(text).slice(7)} index.html\n`;
const attaching = (forge, type, ...texts) => (content) => texts.forEach((text) =>
  content.execution.artifacts.push({ type, name: `${type}.txt`, contentHash: forge.attach(text) }));
const distinct = (forge) => Object.assign(forge, { attachments: [...new Set(forge.attachments)] });
const wouldDrop = (box) => box.ok('relevi prune --dry-run --json').json.content.retention.attachments;
const replay = (box, ...flags) => box.run(['relevi-verify', 'replay', 'all.tar.gz', '--trust', 'trust.json',
  flags]);

// A decision on a release that is one directory, whose only file holds `release`.
const decideSite = (forge, release, environment, targets,
  { component = 'site', result = 'allow', name = `shop-${hash(release).slice(7, 47)}`, edit } = {}) =>
  forge.decide(name, environment, (content) => {
    content.release.components = [{ name: component, kind: 'directory',
      digest: forge.attach(listingOf(release)) }];
    edit?.(content.release);
    content.environment.targets = targets.map((name) => ({ id: randomUUID(), name, type: 'host' }));
    content.decision.result = result;
  });

const decideOnTests = (forge, release, report) => forge.decide(release, 'prod', (content) => {
  attaching(forge, 'junit', report)(content);
  content.decision.reasons = ['no policy is active'];
  content.policySnapshot = { bundleHash: null, bundleYaml: null, capturedAt: forge.now };
  content.facts = { tests: { total: 2, failed: 0, skipped: 0 } };
});

test('what has expired leaves the store, and the ledger still verifies and replays', (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(366);
  const marks = [randomText(20), randomText(20), randomText(20)];
  const report = `<!-- ${marks[0]} -->${junitOf(2)}`;
  const logs = [marks[1], `${marks[2]}\n`.repeat(20_000)];
  forge.deploy(decideOnTests(forge, 'old', report), attaching(forge, 'log', ...logs, 'named again'));
  forge.daysAgo(364).deploy(decideOnTests(forge, 'new', junitOf(2)), attaching(forge, 'log', 'named again'));
  forge.attach('named by no record');
  distinct(forge).restore(box);
  const expired = [report, ...logs];

  box.run('relevi prune --dry-run').expect(0, 'WOULD PRUNE: 3 attachments', hash(report));
  assert.ok(box.records().length === 5 && marks.every((mark) => holds(storedBytes(box), mark)));
  const { content, createdAt } = box.ok('relevi prune --json --reason yearly').json;
  assert.deepEqual(content.retention,
    { days: 365, cutoff: new Date(Date.parse(createdAt) - 365 * 86_400_000).toISOString(),
    attachments: expired.map(hash), droppedCount: 3, droppedBytes: expired.join('').length, keptCount: 0,
    part: 1, parts: 1, reason: 'yearly', requester: null });
  assertNowhere(box, marks, 'named again');
  assert.equal(box.ok('relevi-verify check all.tar.gz --trust trust.json --json').json.valid, true);
  box.ok('relevi verify');
  box.run('relevi show 5').expect(0, 'retention, dropped 3', hash(report));
  replay(box).expect(0, 'CLEAN: 2 of 2', 'record 1: junit junit.txt was pruned by retention record 5');
  const { underived, notes } = replay(box, '--json').json;
  assert.deepEqual(underived, [{ sequence: 1, id: forge.records[1].id, type: 'junit', name: 'junit.txt',
    contentHash: hash(report), pruned_by: 5 }]);
  assert.ok(!notes.join().includes('not in the bundle'));
  box.run('relevi replay 1').expect(0, 'UNCHANGED');
  box.ok('relevi verify');
  box.ok('relevi-verify timeline all.tar.gz --trust trust.json');
  box.run('relevi prune').expect(0, 'PRUNED: 0 attachments');

  const restored = ['--ledger', box.vacant('restored')];
  box.ok(['relevi', 'import', 'all.tar.gz', '--trust', 'trust.json', '--key', 'key.pem', restored]);
  box.ok(['relevi', 'verify', restored]);
  box.run(['relevi', 'prune', restored]).expect(0, 'PRUNED: 0 attachments');
  box.ok(['relevi', 'export', '-o', 'all.tar.gz', restored]);
  replay(box).expect(0, 'was pruned by retention record 5');

  box.decide('old', 'prod', '--junit', box.write('again.xml', report)).expect(0);
  box.ok('relevi export -o all.tar.gz');
  assert.deepEqual([replay(box, '--json').expect(0).json.underived, wouldDrop(box)], [undefined, []]);
});

sqliteTest('a listing stays while it is deployed anywhere, or allowed to be', (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(500);
  const ship = (...what) => forge.deploy(decideSite(forge, ...what));
  ship('replaced', 'prod', ['a', 'b', 'c', 'd', 'e']);
  ship('on-one-target', 'prod', ['a', 'b']);
  ship('other-environment', 'staging', ['a']);
  ship('other-application', 'prod', ['a'], { component: 'docs' });
  ship('no-target-replaced', 'prod', []);
  ship('no-target', 'prod', []);
  ship('current', 'prod', ['a', 'e']);
  forge.deploy(decideSite(forge, 'failed', 'prod', ['a']), (content) =>
    { content.execution.status = 'failed'; });
  decideSite(forge, 'failed', 'prod', ['a'], { result: 'deny' });
  const restored = decideSite(forge, 'restored', 'prod', ['c']);
  forge.deploy(restored);
  ship('rolled-back', 'prod', ['c']);
  forge.deploy(restored, undefined, 'rollback');
  const { release: otherRelease } = ship('side-a', 'prod', ['d']).content;
  forge.deploy(decideSite(forge, 'side-b', 'prod', ['d'], { name: 'shop-2' }), (content) => {
    content.abPromotion = { otherRelease: { id: otherRelease.id, name: otherRelease.name },
      trafficPercent: 10 };
  }, 'ab_promotion');
  decideSite(forge, 'awaited', 'prod', ['a']);
  distinct(forge).restore(box);
  assert.deepEqual(wouldDrop(box), ['replaced', 'no-target-replaced', 'failed', 'rolled-back'].map((name) =>
    hash(listingOf(name))));
  box.run('relevi prune').expect(0, 'PRUNED: 4 attachments', 'kept 9 expired listings');
  box.record('deployment', 'shop-2', 'prod').expect(0);
  assert.deepEqual(wouldDrop(box), [hash(listingOf('side-a'))]);
});

sqliteTest('a release replaces only one of its own application', (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(500);
  const ship = (name, target, edit) =>
    forge.deploy(decideSite(forge, name, 'prod', [target], { name, edit }));
  const same = [['shop-1.4.0', 'shop-v2'], ['build/41', 'build/42'], ['3f78685', 'a1b2c3d'],
    ['shop-2026-03-01', 'shop-2026-04-02'], ['tenant-7-v1', 'tenant-7-v2']];
  const other = [['shop-1.0', 'blog-1.1'], ['app1-v3', 'app2-v3'], ['tenant-1-v3', 'tenant-2-v3'],
    ['2026.1-shop', '2026.2-blog'], ['shop', 'shop-admin-2'], ['defaced-1', 'acceded-2']];
  [...same, ...other].forEach((pair, target) => pair.forEach((name) => ship(name, `t${target}`)));
  for (const name of ['v1', 'v2']) {
    ship(name, 'by-repository', (release) => {
      release.sourceRef = { commitSha: 'a'.repeat(40), branch: 'main', repository: `git.example/${name}` };
    });
    ship(`${name}.1`, 'by-components', (release) =>
      release.components.push({ name: `image-${name}`, digest: hash(name) }));
  }
  for (const [release, target] of [['first build', 'x'], ['second build', 'y']]) {
    forge.deploy(decideSite(forge, release, 'prod', [target], { name: 'rebuilt' }));
  }
  assert.deepEqual(wouldDrop(forge.restore(box)), same.map(([name]) => hash(listingOf(name))));
});

sqliteTest('a release whose listing was pruned can be rolled back to, and --dir brings the listing back',
  (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(500);
  for (const release of ['v1', 'v2']) {
    forge.deploy(decideSite(forge, release, 'prod', ['web'], { name: release }));
  }
  forge.restore(box).run('relevi prune').expect(0, 'PRUNED: 1 attachment,');
  const drift = (...flags) => {
    box.write('site/index.html', 'v1');
    box.record('rollback', 'v1', 'prod', flags).expect(0);
    box.ok('relevi export --release v1 -o one.tar.gz');
    box.ok('relevi-agent apply one.tar.gz --trust trust.json --target web --map site=site ' +
      '--sticker host/version.json');
    box.write('site/index.html', 'changed');
    return box.run('relevi-agent check --trust trust.json --sticker host/version.json');
  };
  drift().expect(1, 'directory.modified');
  drift('--dir', 'site=site').expect(1, /file\.modified .*index\.html/);
});

test('the period is the tenant\'s, only prune applies it, and a retry records once', (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(40);
  forge.decide('r', 'prod', attaching(forge, 'log', 'a month old'));
  assert.deepEqual(wouldDrop(forge.restore(box)), []);
  box.ok('relevi settings set --retention 30d');
  assert.equal(box.ok('relevi show 1 --attachment log').stdout, 'a month old');
  const prune = () => box.ok('relevi prune --idempotency-key k --json').json;
  assert.deepEqual(prune(), prune());
  box.run('relevi show 1 --attachment log').expect(2,
    `holds no attachment log for this record: it was pruned at ${prune().createdAt}, by record 3;`);
  box.run('relevi show 1 --attachment sbom').expect(2, /holds no attachment sbom for this record\n/);
  box.run('relevi settings set --retention 1d').expect(0, /retention +1 day\n/);
});

test('a retry does not report a period that is no longer in force', (t) => {
  const box = new Sandbox(t).init();
  const lengthen = () => box.run('relevi settings set --retention 7y --idempotency-key k --json');
  assert.deepEqual(lengthen().expect(0).json, lengthen().expect(0).json);
  box.ok('relevi settings set --retention 1d');
  lengthen().expect(1, 'idempotency.outdated', 'set in record 1');
});

directTest('editing the store makes prune drop nothing more', (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(400);
  forge.deploy(decideSite(forge, 'live', 'prod', ['a']), attaching(forge, 'log', 'old'));
  forge.append('settings_change', { settings: { retentionDays: 500, certificate: null } });
  forge.restore(box);
  box.forceEdit("UPDATE records SET type = 'other', role = 'other', created_ms = 0 WHERE sequence > 0");
  box.forceEdit('DELETE FROM links');
  assert.deepEqual(wouldDrop(box), []);
  box.forceEdit("UPDATE records SET body = replace(body, ':500', ':5') WHERE sequence = 3");
  box.run('relevi prune').expect(1, 'record 3', 'run `relevi verify`');
  box.forceEdit("UPDATE records SET body = (SELECT body FROM records WHERE sequence = 2) WHERE sequence = 3");
  box.run('relevi prune').expect(1, 'not those that were sealed');
  assert.equal(box.sql('SELECT count(*) FROM attachments').stdout.trim(), '2');
});

sqliteTest('more attachments than one record lists are dropped in parts', (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(400);
  const hashes = Array.from({ length: 10_001 }, (_, i) => hash(`${i}`));
  forge.decide('r', 'prod', (content) => {
    content.execution.artifacts = hashes.map((contentHash) => ({ type: 'log', name: 'l', contentHash }));
  });
  forge.restore(box).ok('sqlite3 .relevi/ledger.sqlite',
    { input: `INSERT INTO attachments VALUES ${hashes.map((name, i) =>
    `(1, x'${name.slice(7)}', CAST('${i}' AS BLOB))`).join()};` });
  box.run('relevi prune').expect(0, 'PRUNED: 10001 attachments', 'Record 3');
  const parts = box.records('--type', 'retention').map((record) => record.content.retention);
  assert.deepEqual(parts.map(({ part, parts: all, attachments }) => [part, all, attachments.length]),
    [[1, 2, 10_000], [2, 2, 1]]);
  assert.deepEqual(parts.flatMap((part) => part.attachments), hashes);
  assert.equal(box.sql('SELECT count(*) FROM attachments').stdout.trim(), '0');
  box.ok('relevi verify');
});

// Dropping some rows moves others, and SQLite leaves copies where they were.
sqliteTest('no copy of a small attachment outlives prunes that come one after another', (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge();
  const logs = Array.from({ length: 900 }, (_, i) => `mark${i}-`.repeat(5 + (i * 37) % 150));
  const ages = [400, 300, 200];
  ages.forEach((days, round) => forge.daysAgo(days)
    .decide(`r${round}`, 'prod', attaching(forge, 'log', ...logs.filter((_, i) => i % 3 === round))));
  forge.attachments = logs;
  forge.restore(box);
  ages.forEach((days, round) => {
    box.ok(`relevi settings set --retention ${days - 1}d`);
    box.run('relevi prune').expect(0, 'PRUNED: 300 attachments');
    const left = new Set([...storedBytes(box).toString('latin1').matchAll(/mark(\d+)-/g)].map(([, i]) =>
      i % 3));
    assert.deepEqual([...left].sort(), [0, 1, 2].slice(round + 1));
  });
});

sqliteTest('prune says so while a reader keeps the bytes in the files, and finishes later', async (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(400);
  const mark = randomText(30);
  forge.decide('r', 'prod', attaching(forge, 'log', mark));
  forge.restore(box);
  const reader = sqliteSession(box);
  const ask = (sql) => reader.stdin.write(`${sql} SELECT count(*) FROM records;\n`) && once(reader.stdout,
    'data');
  await ask('BEGIN;');
  box.run('relevi prune').expect(3, 'PRUNED: 1 attachment', 'run `relevi prune` again');
  assert.ok(holds(storedBytes(box), mark));
  await ask('COMMIT;');
  box.run('relevi prune').expect(0, 'PRUNED: 0 attachments');
  assert.ok(!holds(storedBytes(box), mark));
});

sqliteTest('a retention record accounts only for what came before it and had expired', (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(400);
  const reports = ['pruned', 'unlisted', 'young'].map((name) => `<!-- ${name} -->${junitOf(2)}`);
  decideOnTests(forge, 'a', reports[0]);
  decideOnTests(forge, 'b', reports[1]);
  decideOnTests(forge.daysAgo(300), 'c', reports[2]);
  forgeRetention(forge.daysAgo(0), [0, 2].map((index) => hash(reports[index])));
  decideOnTests(forge.daysAgo(400), 'd', reports[0]);
  forge.attachments = [];
  box.write('trust.json', forge.key.pem);
  fs.renameSync(box.path(forge.write(box)), box.path('all.tar.gz'));
  assert.deepEqual(replay(box, '--json')
    .expect(0).json.underived.map((item) => item.pruned_by), [4, null, null, null]);
  replay(box).expect(0, 'record 2: junit junit.txt is absent',
    '3 decisions with a report that is not in the bundle',
    '1 decision with a report that a retention record pruned');
});
