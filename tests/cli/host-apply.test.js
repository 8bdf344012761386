import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { Forge, Key, hash, hashJson, omitted } from './support/forge.js';
import { Host, PLACE, STICKER, STORE, TARGET } from './support/host.js';
import { ROOT } from './support/sandbox.js';

const MAP = ['--map', 'site=site'];
const toTargets = (...names) => (content) => {
  content.environment.targets = names.map((name) => ({ id: name, name, type: 'host' }));
};

function hostAt(t, ...releases) {
  const box = new Host(t);
  box.packets = releases.map((name) => box.site(name));
  box.apply(releases.at(-1), MAP).expect(0, 'APPLIED');
  return box;
}

test('what relevi signs goes onto a host, and a changed file is named', (t) => {
  const box = new Host(t).init();
  box.write('site/index.html', 'one');
  box.ship('v1', 'prod', '--dir', 'site=site', '--target', 'web-1');
  box.ok('relevi export -o v1.tar.gz');
  const place = ['--trust', 'trust.json', '--sticker', STICKER];
  box.run(['relevi-agent', 'apply', '-', place, '--target', 'web-1', MAP],
    { input: fs.readFileSync(box.path('v1.tar.gz')) }).expect(0, 'APPLIED: v1 in prod on web-1');
  box.run(['relevi-agent', 'check', place]).expect(0, 'CLEAN', /site \(directory .*\): clean/);
  box.write('site/index.html', 'two');
  box.run(['relevi-agent', 'check', place]).expect(1, 'DRIFT: 1 finding',
    `file.modified index.html: expected ${hash('one')}, found ${hash('two')}`);
});

test('the sticker is what the format says, with mode 0644 whatever the umask', (t) => {
  const box = new Host(t);
  const { content, id, contentHash } = box.release('v1',
    [{ name: 'api', digest: hash('a'), semver: '1.2.3', tag: 'v1.2.3', imageRepository: 'r/api' }],
    ({ release }) => { release.sourceRef = { commitSha: 'c0', repository: 'r', dirty: true }; });
  box.shell(`umask 077; relevi-agent apply v1 ${PLACE.join(' ')} --target ${TARGET}`).expect(0);
  assert.deepEqual(box.sticker, {
    stella_version: '1.0', release_id: content.release.id, release_name: 'v1',
    components: [
      { name: 'api', digest: hash('a'), semver: '1.2.3', tag: 'v1.2.3', image_repository: 'r/api' },
    ],
    environment: 'prod', environment_id: content.environment.id,
    deployed_at: content.timeline.completedAt, deployed_by: content.actors.requester.id,
    promotion_id: content.promotionId, workflow_run_id: null, evidence_packet_id: id,
    evidence_packet_hash: contentHash, policy_decision_hash: hashJson(content.decision),
    orchestrator_version: 'forge/1',
    source_ref: { commit_sha: 'c0', branch: null, repository: 'r' },
  });
  assert.equal(fs.statSync(box.path(STICKER)).mode & 0o777, 0o644);
});

test('the latest is by sequence, among those that went live on this target', (t) => {
  const box = new Host(t);
  const { forge } = box;
  forge.ship('v1', 'prod');
  const live = forge.deploy(forge.decide('v2', 'prod'),
    (content) => { content.timeline.completedAt = '2001-01-01T00:00:00.000Z'; }, 'ab_promotion');
  forge.deploy(forge.decide('v3', 'prod'), (content) => { content.execution.status = 'failed'; });
  forge.deploy(forge.decide('v4', 'prod'), (content) => { delete content.execution.status; });
  forge.decide('v5', 'prod', (content) => { content.execution.status = 'succeeded'; });
  forge.ship('v6', 'prod', toTargets('prod-2'));
  box.apply(forge.write(box)).expect(0, 'v2 in prod on prod-1 (ab_promotion, record 4)');
  assert.equal(box.sticker.evidence_packet_id, live.id);
});

test('only one chain, the keys and the listings are stored', (t) => {
  const box = new Host(t);
  const { forge } = box;
  for (let i = 0; i < 20; i++) forge.ship(`other-${i}`, 'staging');
  forge.changeKey('rotate', new Key('ES256'));
  forge.attach('a log of another release');
  const packet = box.site('v1');
  for (let i = 20; i < 30; i++) forge.ship(`other-${i}`, 'staging');
  box.apply(forge.write(box), MAP).expect(0);
  const tar = box.stored(packet, '.tar');
  const lines = box.ok(['tar', '-xOf', tar, 'records.jsonl']).stdout.trim().split('\n');
  const gaps = (...ranges) => ranges.map(([from, count]) => omitted(forge.records, from, count));
  assert.deepEqual(lines.map((line) => JSON.parse(line)), [forge.records[0],
    ...gaps([1, 1], [2, 2], [4, 4], [8, 8], [16, 16], [32, 8], [40, 1]),
    ...forge.records.slice(41, 44), ...gaps([44, 4], [48, 16])]);
  assert.deepEqual(box.ok(['tar', '-tf', tar]).stdout.trim().split('\n').sort(), [
    `attachments/sha256/${packet.content.release.components[0].digest.slice(7)}`,
    'manifest.json', 'records.jsonl']);
  box.expectFindings(0, []);
});

test('a partial bundle applies', (t) => {
  const box = new Host(t);
  const { forge } = box;
  forge.ship('other', 'staging');
  box.site('v1');
  const lines = forge.records.map((r, i) => (i === 1 || i === 2 ? omitted(forge.records, i) : r));
  const manifest = forge.manifest({ lines, scope: { release: 'v1' } });
  forge.write(box, 'part', { lines, manifest });
  box.apply('part', MAP).expect(0);
  box.expectFindings(0, []);
});

test('invalid or untrusted evidence changes nothing', (t) => {
  const box = hostAt(t, 'v1');
  const before = [box.read(STICKER), box.list(STORE)];
  box.site('v2');
  box.write('v2/records.jsonl', box.read('v2/records.jsonl').replaceAll('"v2"', '"v9"'));
  box.apply('v2').expect(1, 'invalid evidence', '[evidence.invalid]');
  const stranger = new Forge(new Key(), box.forge.tenantId);
  stranger.ship('v3', 'prod');
  box.apply(stranger.write(box)).expect(1, 'trust.unknown_key');
  box.apply('absent').expect(2, 'absent: cannot open');
  assert.deepEqual([box.read(STICKER), box.list(STORE)], before);
});

test('evidence for another target or tenant is refused', (t) => {
  const box = new Host(t);
  box.site('v1', toTargets('prod-2'));
  box.apply('v1').expect(1, 'no successful deployment to target prod-1', '[apply.no_deployment]');
  assert.equal(box.exists(STICKER), false);
  box.site('v2', toTargets(TARGET, 'prod-2'));
  box.apply('v2').expect(0);
  box.agent('apply', 'v2', '--target', 'prod-2').expect(1, '[apply.other_target]');
  const other = new Forge(box.forge.key);
  for (const release of ['v7', 'v8', 'v9']) other.ship(release, 'prod');
  box.apply(other.write(box)).expect(1, `tenant ${other.tenantId}`, '[apply.other_tenant]');
  box.write('trust.pem', { tenantId: other.tenantId, keys: [box.forge.key.pin()] });
  box.apply('v2').expect(1, 'tenant', '[evidence.invalid]');
});

test('one target name in two environments needs --env, which is remembered', (t) => {
  const box = new Host(t);
  box.site('v1');
  box.forge.ship('v2', 'staging', toTargets(TARGET));
  const bundle = box.forge.write(box);
  box.apply(bundle).expect(2, 'both prod and staging have a target prod-1');
  box.apply(bundle, '--env', 'prod').expect(0, 'APPLIED: v1 in prod');
  box.apply(bundle).expect(0, 'UNCHANGED: v1 in prod');
});

test('a deployment that names no target is taken only in a known environment', (t) => {
  const box = new Host(t);
  box.site('v1', toTargets());
  box.apply('v1').expect(1, 'give its environment with --env');
  box.apply('v1', '--env', 'staging').expect(1, 'to target prod-1 in staging');
  box.apply('v1', '--env', 'prod', MAP).expect(0);
  box.expectFindings(0, []);
  box.site('v2', toTargets());
  box.apply('v2').expect(0, 'APPLIED: v2');
});

test('going back takes a signed rollback', (t) => {
  const box = hostAt(t, 'v1', 'v2');
  box.apply('v1').expect(1, 'v1 (record 2) is older than v2 (record 4)', '[apply.older]');
  box.apply('v2', '--release', 'v1').expect(1, '[apply.older]');
  box.forge.deploy(box.forge.records[1], undefined, 'rollback');
  box.apply(box.forge.write(box)).expect(0, 'v1 in prod on prod-1 (rollback, record 5)');
  box.apply('v2').expect(1, '[apply.older]');
});

test('a rollback may go to a release from before a component was added', (t) => {
  const box = new Host(t);
  const [site, docs] = ['site', 'docs'].map((name) => box.directory(name, { a: name }));
  const elsewhere = { name: 'api', digest: hash('api') };
  box.write('agent.yaml', 'components: [site, docs]\nmap: {site: site, docs: docs}\n');
  box.release('v0', [site]);
  box.apply('v0').expect(0);
  box.release('v1', [site, elsewhere]);
  box.release('v2', [site, docs, elsewhere]);
  box.apply('v2').expect(0);
  box.forge.deploy(box.forge.records[3], undefined, 'rollback');
  box.apply(box.forge.write(box), '--map', 'docs=docs').expect(0, 'APPLIED: v1');
  box.expectFindings(0, []);
});

test('no one lost or edited file opens the way back', (t) => {
  const damages = [
    (box) => box.remove(STICKER),
    (box) => box.write(STICKER, '{'),
    (box, old) => box.write(STICKER, old),
    (box) => box.remove(`${STORE}/history.json`),
    (box) => box.remove(STORE),
    (box) => [STICKER, `${STORE}/history.json`].forEach((name) => box.remove(name)),
    (box, old, packet) => box.remove(box.stored(packet, '.json')),
    (box, old, packet) => box.remove(box.stored(packet, '.tar')),
  ];
  for (const damage of damages) {
    const box = hostAt(t, 'v1');
    const old = box.read(STICKER);
    const packet = box.site('v2');
    box.apply('v2').expect(0);
    damage(box, old, packet);
    box.apply('v1').expect(1, '[apply.older]');
    box.apply('v2', MAP).expect(0);
    box.expectFindings(0, []);
  }
});

test('a rewritten history is refused even when it is longer', (t) => {
  const box = hostAt(t, 'v1');
  box.forge.records.length = 1;
  box.site('v2');
  box.apply('v2').expect(1, '[apply.forked]');
  box.site('v3');
  box.apply('v3').expect(1, "the bundle's record 2 is not the one", '[apply.forked]');
});

test('applying again changes only what is asked', (t) => {
  const box = hostAt(t, 'v1');
  const { entry } = box.apply('v1', '--json').expect(0, '"changed": false').json;
  fs.renameSync(box.path('site'), box.path('moved'));
  const again = box.agent('apply', 'v1', '--map', 'site=moved', '--json').expect(0).json;
  assert.equal(again.changed, true);
  assert.deepEqual(again.entry, { ...entry, map: { site: box.path('moved') } });
  box.run(['relevi-agent', 'check', '--trust', '../trust.pem', '--sticker', `../${STICKER}`],
    { cwd: box.path('moved') }).expect(0, 'CLEAN');
  assert.equal(box.agent('status', '--json').expect(0).json.applications[0].history.length, 1);
});

test('evidence under a revoked key is replaced by applying a new export', (t) => {
  const box = hostAt(t, 'v1');
  box.forge.changeKey('recover', new Key());
  box.write('trust.pem', { keys: [box.forge.firstKey.pin('revoked'), box.forge.key.pin()] });
  box.check().expect(1, 'sticker.unproven', 'revoked');
  box.apply(box.forge.write(box)).expect(0);
  box.expectFindings(0, []);
});

test('two applications on one target each keep their own sticker', (t) => {
  const box = hostAt(t, 'shop-1');
  box.release('blog-1', [box.directory('posts', { a: 'a' })]);
  box.apply('blog-1').expect(1, 'blog-1 shares no component with shop-1', 'other_application');
  box.apply('blog-1', '--component', 'site').expect(0, 'APPLIED: shop-1', 'note: blog-1');
  box.site('shop-2');
  const blog = ['relevi-agent', 'apply', 'shop-2', '--trust', 'trust.pem', '--target', TARGET,
    '--sticker', 'host/blog.json', '--map', 'posts=posts'];
  box.run(blog).expect(2, 'shop-2 has no component posts (it has: site)');
  box.run([blog, '--release', 'wiki-*']).expect(1, 'its latest is shop-2', 'no_deployment');
  box.run([blog, '--release', 'blog-*']).expect(0, 'APPLIED: blog-1');
  box.apply('shop-2').expect(0, 'APPLIED: shop-2');
  const { applications } = box.expectFindings(0, [], '--sticker', 'host/blog.json');
  assert.deepEqual(applications.map(({ release }) => release), ['shop-2', 'blog-1']);
});

test('mistaken flags are named', (t) => {
  const box = new Host(t);
  box.release('v1', [box.directory('site', { a: 'a' }), { name: 'api', digest: hash('api') }]);
  box.agent('apply', 'v1').expect(2, '--target NAME');
  box.apply('v1', '--map', 'site').expect(2, 'write COMPONENT=PATH');
  box.apply('v1', '--map', 'site=').expect(2, 'the path is empty');
  box.apply('v1', MAP, MAP).expect(2, 'site is mapped twice');
  box.apply('v1', '--map', 'stie=site').expect(2, 'no component stie (it has: site, api)');
  box.apply('v1', '--map', 'api=site').expect(2, 'an image has no path');
  box.apply('v1', '--component', 'site', '--component', 'apo').expect(2, 'no component apo');
  box.apply('v1', '--component', 'site', '--all-components').expect(2, 'not both');
  box.run(['relevi-agent', 'check', '--sticker', STICKER]).expect(2, 'use --trust FILE');
  assert.equal(box.exists(STICKER), false);
});

test('a full disk leaves the old state', (t) => {
  const box = hostAt(t, 'v1');
  const before = [box.read(STICKER), box.list(STORE)];
  box.site('v2');
  box.shell(`ulimit -f 2; relevi-agent apply v2 ${PLACE.join(' ')}`).expect(3, 'File too large');
  assert.deepEqual([box.read(STICKER), box.list(STORE)], before);
});

test('the history is bounded, and old evidence goes', (t) => {
  const box = hostAt(t, 'v1');
  box.edit(`${STORE}/history.json`, ({ entries }) => {
    entries.unshift(...Array(99).fill({ ...entries[0], release: 'v0', sequence: 1 }));
  });
  const packet = box.site('v2');
  box.apply('v2').expect(0);
  const { entries } = JSON.parse(box.read(`${STORE}/history.json`));
  assert.deepEqual(entries.map(({ release }) => release), [...Array(98).fill('v0'), 'v1', 'v2']);
  assert.deepEqual(box.list(STORE).map((name) => `${STORE}/${name}`), [box.stored(packet, '.json'),
    box.stored(packet, '.tar'), `${STORE}/history.json`, `${STORE}/lock`].sort());
});

test('status says what is here, since when, who approved it and why', (t) => {
  const box = hostAt(t, 'v1');
  box.site('v2', (content) => {
    content.decision.reasons = ['all gates passed'];
    content.decision.gates = [{ type: 'tests', name: 'tests', status: 'passed' }];
    content.actors.approvers = [{ id: 'l', name: 'Lead', email: 'lead@example.com',
      action: 'approved', at: '2026-01-01T00:00:00.000Z', comment: 'CHG-7\x1b[2J' }];
  });
  const packet = box.forge.deploy(box.forge.records[3]);
  const { appliedAt } = box.apply(box.forge.write(box), '--json').expect(0).json.entry;
  const status = ['relevi-agent', 'status', '--sticker', STICKER];
  box.run(status).expect(0, 'v2 in prod on prod-1', `since      ${appliedAt}`, packet.id,
    'Lead <lead@example.com>: approved at 2026-01-01T00:00:00.000Z (CHG-7\\x1b[2J)',
    'all gates passed', 'tests: passed', 'earlier    v1');
  const { verified, applications } = box.run([status, '--json']).expect(0).json;
  assert.deepEqual([verified, applications[0].packet], [true, packet]);
  box.forge.deploy(box.forge.records[3], (content) => { content.override = { reason: 'fire' }; });
  box.apply(box.forge.write(box)).expect(0);
  box.run(status).expect(0, 'OVERRIDE   fire');
  box.write('trust.pem', new Key().pem);
  assert.doesNotMatch(box.run(status).expect(1, 'sticker.unproven').stdout, /Lead/);
  box.remove('trust.pem');
  box.run(status).expect(3, 'trust.pem: cannot open');
});

test('a state that version 0.1 stored still opens', (t) => {
  const box = new Host(t);
  fs.cpSync(`${ROOT}/tests/fixtures/host-1`, box.path('old'), { recursive: true });
  const config = ['--config', 'old/agent.yaml'];
  box.run(['relevi-agent', 'check', config]).expect(0, 'CLEAN', 'v2 in prod on web-1');
  box.run(['relevi-agent', 'status', config]).expect(0, 'Lead <lead@example.com>', 'earlier    v1');
  box.write('old/site/index.html', 'changed');
  box.run(['relevi-agent', 'check', config]).expect(1, 'file.modified index.html');
});
