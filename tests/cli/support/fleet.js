// A served ledger with deployments to hosts, and agents that talk to it.
import http from 'node:http';
import { cleanUp } from './clean-up.js';
import { hashJson } from './forge.js';
import { Sandbox } from './sandbox.js';
import { served } from './server.js';

export const PATH = '/var/stella/version.json';
export const CHECKED_AT = '2026-05-22T09:01:01.000Z';
export const MODIFIED = { code: 'file.modified', status: 'drift', component: 'site',
  subject: 'index.html', expected: 'this', actual: 'that' };

// FORMAT.md's sticker, for a packet without a source.
export function stickerOf({ id, contentHash, content }) {
  return {
    stella_version: '1.0', release_id: content.release.id, release_name: content.release.name,
    components: content.release.components.map(({ name, digest, semver, tag, imageRepository }) =>
      ({ name, digest, semver: semver ?? null, tag: tag ?? null,
        image_repository: imageRepository ?? null })),
    environment: content.environment.name, environment_id: content.environment.id,
    deployed_at: content.timeline.completedAt, deployed_by: content.actors.requester.id,
    promotion_id: content.promotionId, workflow_run_id: content.execution.workflowRunId,
    evidence_packet_id: id, evidence_packet_hash: contentHash,
    policy_decision_hash: hashJson(content.decision),
    orchestrator_version: content.generatorVersion,
  };
}

export const claim = (packet, status = 'clean', more = {}) => ({ name: 'default', path: PATH,
  status, packetId: packet?.id ?? null, stickerHash: packet ? hashJson(stickerOf(packet)) : null,
  ...(status === 'drift' && { findings: [MODIFIED] }), ...more });

export class Fleet {
  #sequence = 0;

  constructor(t, options) {
    Object.assign(this, served(t, options), { t });
    this.admin = this.token('admin', 'admin');
    this.hostToken = this.token('web-1', 'host');
  }

  // A release of one folder, whose page holds the release's name.
  ship(release, { env = 'prod', targets = ['web-1'], component = 'site', flags = [] } = {}) {
    this.box.write(`${release}/index.html`, release);
    return this.box.ship(release, env, '--dir', `${component}=${release}`,
      targets.map((name) => ['--target', name]), flags);
  }

  body(applications, more = {}) {
    return { sequence: ++this.#sequence, environment: 'prod', checkedAt: CHECKED_AT,
      applications: [applications].flat(), ...more };
  }

  post(body, { token = this.hostToken, target = 'web-1', server = this.server } = {}) {
    return server.request(token, `POST targets/${encodeURIComponent(target)}/reports`, body);
  }

  async report(applications, more, how) {
    return (await this.post(this.body(applications, more), how)).expect(200).json;
  }

  get(path, token = this.admin) {
    return this.server.get(token, path);
  }

  async target(name = 'web-1') {
    return (await this.get('targets')).find((target) => target.name === name);
  }

  get driftReports() {
    return this.box.records().filter((record) => record.packetType === 'drift_report');
  }

  get states() {
    return this.driftReports.map((record) => record.content.drift.state);
  }

  agent(url = this.server.url, settings = '') {
    return new Agent(this, url, settings);
  }
}

class Agent extends Sandbox {
  constructor(fleet, url, settings) {
    super(fleet.t);
    this.write('trust.json', fleet.box.read('trust.json'));
    this.write('token', `${fleet.hostToken}\n`);
    this.env.RELEVI_AGENT_CONFIG = this.path('agent.yaml');
    this.env.RELEVI_RETRIES = '0';
    this.configure(url, settings);
  }

  configure(url, settings = '') {
    const own = settings.includes('applications:') ? ''
      : 'sticker: version.json\nmap: {site: site}\n';
    this.write('agent.yaml', `trust: trust.json\ntarget: web-1\nspool: spool\ntoken_file: token\n${
      url ? `ledger: ${url}\n` : ''}${own}${settings}`);
  }

  // It does not block, so that a proxy in the test's process can answer.
  do(...words) {
    return this.start(['relevi-agent', words]);
  }

  async install(release) {
    this.write('site/index.html', release);
    (await this.do('apply')).expect(0, `APPLIED: ${release} `);
    return this;
  }
}

// Stands between an agent and the server. While set, `meddle(request, response, forward)` decides.
export async function startProxy(t, server) {
  const proxy = { requests: 0 };
  const listener = http.createServer(async (request, response) => {
    const pieces = [];
    const { meddle } = proxy; // as it is when the request is counted
    proxy.requests++;
    for await (const piece of request) pieces.push(piece);
    const body = request.method === 'POST' ? JSON.parse(Buffer.concat(pieces)) : undefined;
    const forward = () => server.request(request.headers.authorization.slice('Bearer '.length),
      `${request.method} ${request.url}`, body);
    const reply = await (meddle ? meddle(request, response, forward) : forward());
    if (reply?.bytes) response.writeHead(reply.status).end(reply.bytes);
  });
  await new Promise((resolve) => listener.listen(0, '127.0.0.1', resolve));
  cleanUp(t, () => {
    listener.close();
    listener.closeAllConnections();
  });
  return Object.assign(proxy, { url: `http://127.0.0.1:${listener.address().port}` });
}
