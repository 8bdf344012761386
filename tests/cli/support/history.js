// Forged histories for the timeline and the reports, and a model of what they must show.
import { parse } from 'csv-parse/sync';
import { Forge, Key, omitted } from './forge.js';
import { forgeReceipt } from './receipts.js';
import { Sandbox, seededRandom } from './sandbox.js';

export const person = (name) => ({ id: `id-${name}`, name, email: `${name.toLowerCase()}@example.com` });
export const approval = (who, action = 'approved') => ({ ...who, action, at: null, comment: null });
export const targets = (...names) => names.map((name) => ({ id: `id-${name}`, name, type: 'host' }));

// Strict: it throws on a stray quote, and on rows of unequal length.
export const readCsv = (text, options) => parse(text, { bom: true, record_delimiter: '\r\n', ...options });

// A forge whose clock is set by hand, and which writes the records that belong to no chain.
export class History extends Forge {
  get now() {
    return this.time ?? super.now;
  }

  at(time) {
    this.time = new Date(time).toISOString();
    return this;
  }

  // A decision and its deployment to `names`; none is for every target.
  roll(release, environment, names, edit = () => {}, type = 'deployment') {
    return this.deploy(this.decide(release, environment, (content) => {
      content.release.components[0].name = release.split('-')[0];
      content.environment.targets = targets(...names);
    }), edit, type);
  }

  drift(name, state, more = {}, parent = null) {
    const findings = state === 'drifted' ? [{ code: 'file.modified', status: 'drift', application: null,
      component: 'site', subject: 'index.html', expected: null, actual: null }] : [];
    return this.append('drift_report', {
      ...parent && { parentEvidenceId: parent.id, parentEvidenceHash: parent.contentHash },
      drift: { target: targets(name)[0], environment: null, release: null, state, previousState: null,
        checkedAt: this.now, findings, findingCount: findings.length, ...more } });
  }

  replay(decision, result) {
    return this.append('replay', { mode: 'as_of', parentEvidenceId: decision.id,
      parentEvidenceHash: decision.contentHash, execution: { artifacts: [] },
      replay: { originalResult: decision.content.decision.result,
        decision: { result, reasons: [], gates: [] } } });
  }

  // A receipt that denies, as any does while no policy is active.
  refuse(actor, tool, more = {}) {
    return forgeReceipt(this, '', { before: (content) => {
      Object.assign(content.action, { actor, tool });
      Object.assign(content.policySnapshot, { bundleHash: null, bundleYaml: null });
      Object.assign(content, { decision: { result: 'deny', reasons: [], gates: [] }, ...more });
      content.actors.requester.name = actor;
    } });
  }

  // Writes the bundle, whole or with only the records that `keeps`, and gives commands to run on it.
  open(t, keeps = null) {
    const box = new Sandbox(t);
    const lines = this.records.map((record, i) =>
      (!keeps || keeps(record) || record.packetType === 'key_change' ? record : omitted(this.records, i)));
    this.write(box, 'bundle',
      { lines, manifest: this.manifest({ lines, scope: keeps ? { release: 'some' } : {} }) });
    box.write('trust.json', this.firstKey.pem);
    const command = (name) => (...flags) =>
      box.run(['relevi-verify', name, 'bundle', '--trust', 'trust.json', flags]);
    return { box, timeline: command('timeline'), report: command('report') };
  }
}

// No record names the last host of each, which gets only what is for every target.
export const HOSTS = { staging: ['s1', 's2', 's3'], prod: ['p1', 'p2', 'p3', 'p4'] };

// Writes `steps` random steps. Beside each record it notes, in `facts`, what was meant by it.
export function randomHistory(seed, steps) {
  const random = seededRandom(seed);
  const chance = (share) => random() < share;
  const pick = (list) => list[Math.floor(random() * list.length)];
  const history = new History();
  const facts = [];
  let clock = Date.UTC(2026, 0, 2);
  const note = (fact, write) => {
    history.at(clock += 1000 + Math.floor(random() * 4 * 3600_000));
    const record = write();
    facts.push({ time: clock, sequence: record.content.sequence, exceptions: [], ...fact });
    return record;
  };

  function promote(step) {
    const [app, environment] = [pick(['shop', 'billing']), pick(Object.keys(HOSTS))];
    const [release, other] = [0, 1].map((back) => `${app}-${Math.floor(step / 9) - back}`);
    const names = HOSTS[environment].slice(0, -1).filter(() => chance(0.45));
    const [allowed, approver] = [chance(0.8), pick(['Lead', 'Owner', 'Pipeline'])];
    const common = { release, environment, promotion: step };
    const describe = (content) => {
      content.promotionId = `promotion-${step}`;
      content.release.components[0].name = app;
      content.environment.targets = targets(...names);
      content.actors = { requester: person('Pipeline'), approvers: [approval(person(approver))] };
      content.decision.result = allowed ? 'allow' : 'deny';
    };
    const exceptions = allowed ? [...approver === 'Pipeline' ? ['self_approval'] : [], 'no_policy'] : [];
    const decision = note({ ...common, kind: allowed ? 'allowed' : 'denied', exceptions },
      () => history.decide(release, environment, describe));
    if (chance(allowed ? 0.1 : 0.5)) return;
    const kind = pick(['deployment', 'deployment', 'deployment', 'rollback', 'ab_promotion']);
    const status = pick(['succeeded', 'succeeded', 'succeeded', 'succeeded', 'failed', null]);
    const [took, overridden] = [chance(0.7) ? Math.floor(random() * 600_000) : null, chance(0.6)];
    const execute = (content) => {
      describe(content);
      content.execution.status = status;
      content.timeline.completedAt = history.now;
      content.timeline.startedAt = took === null ? null : new Date(clock - took).toISOString();
      if (!allowed && overridden) content.override = { reason: 'outage' };
      if (kind === 'ab_promotion') {
        content.abPromotion = { otherRelease: { id: other, name: other }, trafficPercent: 20 };
      }
    };
    note({ ...common, kind, status, took, app, names, approver, other: kind === 'ab_promotion' ? other : null,
      exceptions: allowed ? [] : [overridden ? 'override' : 'undecided'] },
    () => (allowed ? history.deploy(decision, execute, kind)
      : history.packet(kind, release, environment, execute)));
  }

  for (let step = 0; step < steps; step++) {
    const state = pick(['clean', 'drifted', 'unchecked']);
    if (chance(0.9)) promote(step);
    else if (chance(0.8)) {
      note({ environment: 'prod', exceptions: state === 'clean' ? [] : ['drift'] },
        () => history.drift(pick(['p1', 'p2']), state, { environment: 'prod' }));
    } else note({ wide: true, exceptions: ['key_change'] }, () => history.changeKey('rotate', new Key()));
  }
  return { history, facts };
}

// Plays the facts out on each host, and gives sorted "host release approver" lines.
export function modelRunning(facts, time) {
  const installed = new Map();
  for (const fact of facts.filter((f) => f.time <= time && f.status === 'succeeded')) {
    for (const host of fact.names.length > 0 ? fact.names : HOSTS[fact.environment]) {
      const stays = (installed.get(host) ?? [])
        .filter((old) => old.app !== fact.app || old.release === fact.other);
      installed.set(host, [...stays, fact]);
    }
  }
  return [...installed].flatMap(([host, list]) => list.map((f) => `${host} ${f.release} ${f.approver}`))
    .sort();
}

export function modelSummary(facts) {
  const count = (wanted) => facts.filter(wanted).length;
  const deployed = facts.filter((f) => f.status === 'succeeded' && f.kind !== 'rollback');
  const times = deployed.map((f) => f.took).filter((took) => took !== null);
  return {
    totalPromotions: new Set(facts.filter((f) => f.release).map((f) => f.promotion)).size,
    successfulDeployments: deployed.length,
    failedDeployments: count((f) => f.status === 'failed' && f.kind !== 'rollback'),
    rollbacks: count((f) => f.kind === 'rollback'),
    failedRollbacks: count((f) => f.kind === 'rollback' && f.status === 'failed'),
    unknownOutcomes: count((f) => f.status === null),
    allowedDecisions: count((f) => f.kind === 'allowed'),
    deniedDecisions: count((f) => f.kind === 'denied'),
    exceptions: facts.flatMap((f) => f.exceptions).length,
    timedDeployments: times.length,
    averageDeploymentTime: times.length === 0 ? null
      : Math.round(times.reduce((a, b) => a + b) / times.length) / 1000,
  };
}
