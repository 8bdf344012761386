// The server's routes for hosts.
import assert from 'node:assert/strict';
import test from 'node:test';
import { CHECKED_AT, claim, Fleet, MODIFIED, PATH, stickerOf } from './support/fleet.js';
import { hashJson, unpack } from './support/forge.js';
import { fakeDigest } from './support/sandbox.js';

const codes = (holder) => holder.findings.map((finding) => finding.code);

async function allPages(fleet, path, query, token = fleet.admin) {
  const pages = [];
  for (let next = query; next;) {
    const reply = (await fleet.server.request(token, `GET ${path}${next}`)).expect(200);
    pages.push(reply.json);
    next = /^<(.*)>; rel="next"$/.exec(reply.headers.link ?? '')?.[1];
  }
  return pages;
}

test('a target\'s deployment is the one that apply would choose', async (t) => {
  const fleet = new Fleet(t);
  const ask = (query, token = fleet.hostToken) =>
    fleet.server.request(token, `GET targets/web-1/deployment${query}`);
  const idOf = async (...given) => (await ask(...given)).expect(200).json.id;

  (await ask('')).expect(404, 'not_found', 'no successful deployment to target web-1');
  const shop = fleet.ship('shop-1');
  const blog = fleet.ship('blog-1', { component: 'a,b' });
  fleet.ship('shop-2', { targets: ['web-2'] });
  fleet.box.record('deployment', 'shop-1', 'prod', '--status', 'failed').expect(0);
  assert.deepEqual((await ask('')).json, blog);
  assert.equal(await idOf('?release=shop-*'), shop.id);
  assert.equal(await idOf('?components=db,site'), shop.id);
  assert.equal(await idOf('?components=site,a,b'), blog.id);
  (await ask('?components=sit')).expect(404, 'not_found', 'release name or components asked for');

  const everywhere = fleet.ship('all-1', { targets: [] });
  assert.equal(await idOf(''), blog.id);
  assert.equal(await idOf('?environment=prod'), everywhere.id);

  const staged = fleet.ship('shop-3', { env: 'staging' });
  const limited = fleet.token('staging', 'host', '--target', 'web-1', '--env', 'staging');
  (await ask('')).expect(400, 'request.invalid', 'both prod and staging have a target web-1');
  assert.equal(await idOf('', limited), staged.id);
  (await ask('?environment=prod', limited)).expect(403, 'auth.forbidden', 'other environments');
});

test('a host\'s evidence has both releases of an A/B promotion, and no logs', async (t) => {
  const fleet = new Fleet(t);
  const { box } = fleet;
  box.write('notes.txt', 'not for hosts');
  const blue = fleet.ship('blue');
  await fleet.report(claim(blue, 'drift'));
  fleet.ship('unrelated', { targets: ['web-2'] });
  fleet.ship('green', { flags: ['--attach', 'notes=notes.txt'] });
  const promotion = box.record('ab-promotion', 'green', 'prod', '--other-release', 'blue',
    '--traffic', '10', '--log', 'notes.txt', '--json').expect(0).json;
  const releases = (archive) => [...new Set(unpack(box, archive).lines
    .filter((line) => !line.omitted).map((line) => line.content.release?.name ?? line.packetType))];

  const reply = await fleet.server.request(fleet.hostToken, 'GET targets/web-1/evidence');
  box.write('host.tar.gz', reply.expect(200).bytes);
  box.ok('relevi-verify check host.tar.gz --trust trust.json');
  assert.deepEqual(releases('host.tar.gz'), ['key_change', 'blue', 'green']);
  assert.equal(box.ok('ls bundle/attachments/sha256').stdout,
    `${promotion.content.release.components[0].digest.slice(7)}\n`);

  box.ok('relevi export --release green -o alone.tar');
  assert.deepEqual(releases('alone.tar'), ['key_change', 'green']);
  box.ok('relevi export --release green --other-releases -o both.tar');
  assert.deepEqual(releases('both.tar'), ['key_change', 'blue', 'drift_report', 'green']);
  for (const bundle of ['host.tar.gz', 'both.tar']) {
    const { entry } = box.ok(['relevi-agent', 'apply', bundle, '--trust', 'trust.json', '--target',
      'web-1', '--sticker', `${bundle}.json`, '--json']).json;
    assert.deepEqual([entry.release, entry.otherRelease], ['green', 'blue']);
  }
});

test('each change of state is one signed record, in order', async (t) => {
  const fleet = new Fleet(t);
  const v1 = fleet.ship('v1');
  const outcome = async (body) => (await fleet.post(body)).expect(200).json.outcome;

  const early = fleet.body(claim(v1));
  assert.equal(await outcome(early), 'accepted');
  assert.equal((await fleet.report(claim(v1))).driftReportId, null);
  const drifted = fleet.body(claim(v1, 'drift', { findingCount: 7 }));
  assert.equal(await outcome(drifted), 'accepted');
  assert.equal(await outcome(drifted), 'repeated');
  assert.equal(await outcome(early), 'late');
  await fleet.report(claim(v1, 'drift', { findings: [{ ...MODIFIED, subject: 'other' }] }));
  assert.equal((await fleet.target()).findings[0].subject, 'other');
  const v2 = fleet.ship('v2');
  await fleet.report(claim(v2, 'drift'));
  await fleet.report(claim(null, 'unchecked'));
  await fleet.report(claim(v2));

  const records = fleet.driftReports;
  assert.deepEqual(records.map(({ content: { drift, parentEvidenceId } }) =>
    [drift.previousState, drift.state, drift.release, parentEvidenceId]), [
    [null, 'clean', 'v1', v1.id], ['clean', 'drifted', 'v1', v1.id],
    ['drifted', 'drifted', 'v2', v2.id], ['drifted', 'unchecked', 'v2', v2.id],
    ['unchecked', 'clean', 'v2', v2.id]]);
  const { content } = records[1];
  assert.deepEqual(content.drift, {
    target: { id: v1.content.environment.targets[0].id, name: 'web-1' }, environment: 'prod',
    release: 'v1', state: 'drifted', previousState: 'clean', checkedAt: CHECKED_AT,
    findings: [{ ...MODIFIED, application: 'default' }], findingCount: 7 });
  assert.equal(content.parentEvidenceHash, v1.contentHash);
  assert.equal(content.requestToken.name, 'web-1');
  assert.notEqual(content.generatedAt, CHECKED_AT);
  fleet.box.ok('relevi verify');
  fleet.box.ok('relevi export -o all.tar');
  fleet.box.ok('relevi-verify check all.tar --trust trust.json');
});

test('a host that claims to be clean is held against the ledger', async (t) => {
  const fleet = new Fleet(t);
  const own = fleet.ship('v1');
  const cases = [
    ['drifted', ['sticker.edited'], claim(own, 'clean', { stickerHash: fakeDigest(1) })],
    ['drifted', ['sticker.missing'], claim(own, 'clean', { stickerHash: null })],
    ['drifted', ['sticker.missing'], claim(null)],
    ['drifted', ['sticker.unknown'], claim(own, 'clean', { packetId: 'nothing' })],
    ['drifted', ['sticker.unknown'], claim(own, 'clean', { packetId: own.content.decisionEvidenceId })],
    ['drifted', ['sticker.other_target'], claim(fleet.ship('v2', { targets: ['web-2'] }))],
    ['drifted', ['sticker.other_target'], claim(fleet.ship('v3', { env: 'staging' }))],
    ['drifted', ['file.modified'], claim(own, 'clean', { findings: [MODIFIED] })],
    ['unchecked', [], claim(own, 'clean', { findingCount: 1 })],
    ['unchecked', [], claim(own, 'unchecked')],
    ['clean', [], claim(own)],
  ];
  for (const [state, found, application] of cases) {
    assert.equal((await fleet.report(application)).state, state);
    const target = await fleet.target();
    assert.deepEqual([target.state, codes(target)], [state, found]);
  }
  (await fleet.post(fleet.body(claim(own, 'applied', { stickerHash: fakeDigest(1) }))))
    .expect(422, 'sticker.unknown', 'no deployment to target web-1 that gives this sticker');
  assert.deepEqual((await fleet.get('version-stickers')).map((s) => s.releaseName), ['v1']);
});

test('the list of targets sets the ledger beside what hosts say', async (t) => {
  const fleet = new Fleet(t);
  const v1 = fleet.ship('v1', { targets: ['web-1', 'web-2'] });
  const live = ({ id, packetType, content }) => ({ release: content.release.name,
    releaseId: content.release.id, packetId: id, packetType, sequence: content.sequence,
    at: content.timeline.completedAt });

  assert.deepEqual(await fleet.target(), { id: v1.content.environment.targets[0].id, name: 'web-1',
    environment: 'prod', deployed: live(v1), state: 'unknown', stateSince: null, upToDate: null,
    silent: false, lastReportedAt: null, lastCheckedAt: null, applications: [], findings: [],
    findingCount: 0 });
  await fleet.report(claim(v1));
  assert.equal((await fleet.target()).upToDate, true);
  const v2 = fleet.ship('v2');
  const behind = await fleet.target();
  assert.deepEqual([behind.deployed, behind.applications[0].running, behind.upToDate],
    [live(v2), live(v1), false]);
  assert.equal(behind.lastCheckedAt, CHECKED_AT);
  assert.ok(Math.abs(Date.parse(behind.lastReportedAt) - Date.now()) < 600_000);
  assert.deepEqual((await fleet.target('web-2')).deployed, live(v1));

  await t.test('silence counts from the check, by the interval that the host gave', async () => {
    for (const [ageSeconds, intervalSeconds, silent] of
      [[3000, null, false], [3700, null, true], [500, 300, false], [1000, 300, true]]) {
      await fleet.report(claim(v2), { ageSeconds, intervalSeconds });
      assert.equal((await fleet.target()).silent, silent);
    }
  });

  await t.test('one clean application does not cover for another, until that is forgotten', async () => {
    const forget = (body = {}) => fleet.server.request(fleet.admin, 'POST targets/web-1/forget', body);
    await fleet.report(claim(v1, 'drift', { name: 'blog', path: '/blog.json' }));
    assert.equal((await fleet.report(claim(v2))).state, 'drifted');
    (await forget({ environment: 'staging' })).expect(404, 'not_found', 'nothing to forget');
    assert.deepEqual((await forget()).expect(200).json, { forgotten: 2 });
    assert.equal((await fleet.target()).state, 'unknown');
    await fleet.report(claim(v2));
    assert.deepEqual(fleet.states, ['clean', 'drifted', 'clean']);
  });

  await t.test('one name in two environments is two targets', async () => {
    const staged = fleet.ship('v3', { env: 'staging' });
    const token = fleet.token('staging', 'host', '--target', 'web-1', '--env', 'staging');
    await fleet.report(claim(v2, 'drift'));
    await fleet.report(claim(staged), { environment: null }, { token });
    (await fleet.post(fleet.body(claim(v2)), { token })).expect(403, 'auth.forbidden', 'prod');
    const seen = async (as) => (await fleet.get('targets', as))
      .map((target) => `${target.name} ${target.environment} ${target.state}`);
    assert.deepEqual(await seen(), ['web-1 prod drifted', 'web-1 staging clean', 'web-2 prod unknown']);
    assert.deepEqual(await seen(token), ['web-1 staging clean']);
    assert.deepEqual((await fleet.get('version-stickers', token)).map((s) => s.releaseName), ['v3']);
  });

  await t.test('pages, and a host that nothing was deployed to', async () => {
    const target = 'ü/../?x&y';
    const token = fleet.token('odd', 'host', '--target', target);
    await fleet.report(claim(null, 'drift'), { environment: null }, { token, target });
    fleet.ship('v4', { targets: ['a', '雪'] });
    const pages = await allPages(fleet, 'targets', '?limit=1');
    assert.deepEqual(pages.map((page) => page.map((item) => item.name)),
      [['a'], ['web-1', 'web-1'], ['web-2'], [target], ['雪']]);
    assert.deepEqual([pages[3][0].environment, pages[3][0].deployed], [null, null]);
    (await fleet.server.request(fleet.admin, 'GET targets?cursor=x'))
      .expect(400, 'request.invalid', 'Link header');
  });
});

test('version stickers say when they were written and verified', async (t) => {
  const fleet = new Fleet(t);
  const v1 = fleet.ship('v1', { targets: ['web-1', 'web-2'] });
  const v2 = fleet.ship('v2');
  const other = fleet.token('web-2', 'host');
  const first = async () => (await fleet.get(`version-stickers?releaseId=${v2.content.release.id}`))[0];

  await fleet.report(claim(v1));
  await fleet.report(claim(v1), {}, { token: other, target: 'web-2' });
  await fleet.report(claim(v2, 'applied', { writtenAt: CHECKED_AT }));
  const written = await first();
  assert.deepEqual([written.sticker, written.stickerHash, written.writtenAt, written.verifiedAt,
    written.driftDetected], [stickerOf(v2), hashJson(stickerOf(v2)), CHECKED_AT, null, false]);
  await fleet.report(claim(v2, 'drift'));
  const drifted = await first();
  assert.deepEqual([drifted.driftDetected, drifted.driftDetectedAt], [true, drifted.verifiedAt]);
  assert.ok(drifted.verifiedAt >= written.firstReportedAt);
  await fleet.report(claim(v2, 'unchecked'));
  assert.deepEqual(await first(), { ...drifted, state: 'unchecked' });
  await fleet.report(claim(v2));
  const healed = await fleet.get(`version-stickers/${written.id}`, fleet.hostToken);
  assert.deepEqual([healed.driftDetected, healed.driftDetectedAt], [false, drifted.verifiedAt]);

  const all = await fleet.get('version-stickers');
  assert.deepEqual(all.map((sticker) => sticker.releaseName), ['v2', 'v1', 'v1']);
  assert.deepEqual(await allPages(fleet, 'version-stickers', '?limit=1'), all.map((one) => [one]));
  const own = all.filter((sticker) => sticker.targetName === 'web-1');
  assert.deepEqual(await fleet.get(`version-stickers?targetId=${written.targetId}`), own);
  assert.deepEqual(await fleet.get('version-stickers?targetId=web-1'), own);
  assert.deepEqual((await fleet.get('version-stickers?releaseId=v2'))[0], await first());
  assert.deepEqual(await fleet.get('version-stickers', fleet.hostToken), own);
  (await fleet.server.request(other, `GET version-stickers/${written.id}`))
    .expect(404, 'not_found', 'no version sticker');
  (await fleet.server.request(other, 'GET version-stickers?cursor=1_x'))
    .expect(400, 'request.invalid', 'Link header');
  for (const what of ['deployment', 'evidence']) {
    (await fleet.server.request(other, `GET targets/web-1/${what}`))
      .expect(403, 'auth.forbidden', 'is for target web-2, not web-1');
  }
  (await fleet.post(fleet.body(claim(v2)), { token: other }))
    .expect(403, 'auth.forbidden', 'is for target web-2, not web-1');
});

test('what one host can write is bounded', async (t) => {
  const fleet = new Fleet(t);
  const v1 = fleet.ship('v1');
  const many = (count, make) => Array.from({ length: count }, (_, i) => make(i));
  const at = (i, more) => claim(v1, 'drift', { path: `/${i}`, ...more });
  const finding = (more) => at(0, { findings: [{ ...MODIFIED, ...more }] });

  await t.test('in size', async () => {
    for (const [applications, message] of [
      [[], 'from 1 to 32 applications'],
      [many(33, (i) => at(i)), 'from 1 to 32 applications'],
      [[at(0), at(0)], 'applications[1]: an earlier application has the same path'],
      [at(0, { findings: many(21, () => MODIFIED) }), 'findings passes the limit of 20'],
      [many(6, (i) => at(i, { findings: many(20, () => MODIFIED) })), 'limit of 100 findings'],
      [finding({ subject: 'x'.repeat(257) }), 'subject passes the limit of 256 bytes'],
      [finding({ approvedBy: 'nobody' }), 'approvedBy'],
      [at(0, { status: 'fine' }), 'status'],
    ]) (await fleet.post(fleet.body(applications))).expect(400, 'request.invalid', message);
    assert.deepEqual(fleet.states, []);
  });

  await t.test('in rate, while a change for the worse always passes', async () => {
    let held;
    let accepted = 0;
    for (; !held && accepted < 200; accepted++) {
      const body = fleet.body(claim(v1, accepted % 2 ? 'clean' : 'drift'));
      const reply = await fleet.post(body);
      if (reply.status !== 200) held = reply;
    }
    held.expect(429, 'request.too_many', '60 changes of state at once and one each 60 s');
    assert.ok(accepted >= 122, `${accepted}`);
    assert.equal(fleet.states.length, accepted - 1);
    assert.equal((await fleet.target()).state, 'drifted');
  });

  await t.test('in applications and environments', async () => {
    await fleet.report(many(31, (i) => at(i)));
    (await fleet.post(fleet.body(at(31)))).expect(400, 'request.invalid', 'limit of 32 applications');
    for (let i = 1; i < 8; i++) await fleet.report(claim(null, 'drift'), { environment: `e${i}` });
    (await fleet.post(fleet.body(claim(null, 'drift'), { environment: 'e8' })))
      .expect(400, 'request.invalid', 'limit of 8 environments');
  });
});

test('a credential in a finding is masked, and the drift is still recorded', async (t) => {
  const fleet = new Fleet(t);
  const subject = `dump-${fleet.hostToken} ghp_${'a1B2c3'.repeat(6)}`;
  await fleet.report(claim(fleet.ship('v1'), 'drift', { findings: [{ ...MODIFIED, subject }] }));
  assert.equal(fleet.driftReports[0].content.drift.findings[0].subject, 'dump-[masked] [masked]');
  assert.equal((await fleet.target()).applications[0].path, PATH);
});
