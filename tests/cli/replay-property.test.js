// Random policies and requests, decided in one time zone and locale and replayed in others.
import assert from 'node:assert/strict';
import test from 'node:test';
import { junitOf, scanOf, setPolicy } from './support/policies.js';
import { ROOT, Sandbox, fakeDigest, seededRandom } from './support/sandbox.js';

const SEED = Number(process.env.RELEVI_SEED ?? 20260522);
const [POLICIES, REQUESTS] = [33, 6];
const ZONES = ['UTC', 'Europe/Berlin', 'Pacific/Kiritimati', 'Pacific/Pago_Pago', 'Asia/Kathmandu'];
const PEOPLE = ['ci@example.com', 'IT@example.com', 'it@example.com', 'lead@example.com', 'qa@example.org'];

const random = seededRandom(SEED);
const below = (limit) => Math.floor(random() * limit);
const pick = (choices) => choices[below(choices.length)];
const some = (choices) => choices.filter(() => random() < 0.5);
const maybe = (...flags) => (random() < 0.75 ? flags : []);
const day = (offset) => new Date(Date.now() + offset * 86_400_000).toISOString().slice(0, 10);

const GATES = {
  approval: () => ({ required: 1 + below(2), from: pick(['*@example.com', '*']) }),
  separation_of_duties: () => ({}),
  tests: () => ({ max_failed: below(2) }),
  vulnerabilities: () => ({ max: { critical: 0, high: below(2) }, only_fixable: random() < 0.5,
    except: [{ id: `CVE-${below(3)}`, until: day(below(3) - 1) }] }),
  promoted_from: () => ({ environment: 'staging', min_age: pick(['0s', '0s', '1h']) }),
  freeze: () => ({ from: day(below(4) - 1), to: day(3), zone: pick(ZONES) }),
  schedule: () => ({ days: ['sun', ...some(['mon', 'tue', 'wed', 'thu', 'fri', 'sat'])],
    hours: `${below(24)}:00-${below(24)}:30`, zone: pick(ZONES) }),
  source: () => ({ branches: [pick(['main', 'release/*'])], clean: true }),
  artifact: () => ({ requires: ['sbom'] }),
  fact: () => ({ fact: 'rate', [pick(['min', 'max', 'less_than'])]: 0.5 }),
  external: () => ({ name: 'opa' }),
};

function randomFlags(box) {
  const findings = some([0, 1, 2]).map((n) => [`CVE-${n}`, pick(['CRITICAL', 'HIGH']), pick(['1', ''])]);
  return [
    some(PEOPLE).flatMap((person) => ['--approver', person]),
    maybe('--scan', box.write('scan', scanOf(findings))),
    maybe('--junit', box.write('junit', junitOf(below(3), below(2), below(2)))),
    maybe('--attach', 'sbom=junit'),
    maybe('--fact', `rate=${pick(['0.25', '0.5', '0,5', '7e-1'])}`),
    maybe('--external', `opa=${pick(['allow', 'deny'])}:junit`),
    maybe('--source', 'checkout'),
  ];
}

test(`random decisions replay identically elsewhere (seed ${SEED})`, (t) => {
  const box = new Sandbox(t).init();
  box.shell('git init -qb main checkout; git -C checkout -c user.name=Pipeline ' +
    '-c user.email=ci@example.com commit -qm start --allow-empty').expect(0);
  box.env.TZ = 'America/St_Johns';
  const types = Object.keys(GATES);
  for (let round = 0; round < POLICIES; round++) {
    setPolicy(box, ...[types[round % types.length], pick(types), pick(types)].map((type) =>
      JSON.stringify({ type, blocking: random() < 0.7, ...GATES[type]() })));
    for (let request = 0; request < REQUESTS; request++) {
      const release = [`r${round}-${request}`, 'prod', '--image', `api=api@${fakeDigest(1)}`];
      if (request % 3 === 0) box.ship(release[0], 'staging', release.slice(2));
      const { status, stderr } = box.decide(...release, randomFlags(box));
      assert.ok(status === 0 || status === 1, stderr);
    }
  }

  const decisions = box.records('--type', 'release_decision').map(({ content }) => content.decision);
  const seen = new Set(decisions.flatMap(({ result, gates }) =>
    [result, ...gates.map(({ type, status }) => `${type} ${status === 'passed'}`)]));
  const untimed = types.filter((type) => type !== 'freeze' && type !== 'schedule');
  for (const outcome of ['allow', 'deny', ...untimed.flatMap((type) => [`${type} true`, `${type} false`])]) {
    assert.ok(seen.has(outcome), `the requests never gave: ${outcome}`);
  }

  box.ok('relevi export -o all.tar.gz');
  const turkish = { LOCPATH: `${ROOT}/build/locale`, LC_ALL: 'tr_TR.UTF-8',
    LSAN_OPTIONS: `${box.env.LSAN_OPTIONS}:symbolize=1` };
  assert.equal(box.ok('locale decimal_point', { env: turkish }).stdout, ',\n');
  for (const env of [{ TZ: 'Pacific/Kiritimati', ...turkish }, { TZ: 'UTC+12', TZDIR: box.folder }]) {
    const report = box.ok('relevi-verify replay all.tar.gz --trust trust.json --json', { env }).json;
    assert.deepEqual([report.is_clean, report.matched_entries], [true, decisions.length]);
  }
});
