// A pipeline that sends each packet to one of several servers, until one acknowledges it.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { REQUESTER, fakeDigest } from './sandbox.js';
import { makeToken } from './server.js';

const DIGEST = fakeDigest(1);
const PATIENCE_MS = 120_000;
const BETWEEN_COMMANDS_MS = 200; // a process costs the machine several times what a request does

// Each way of sending gives {record, repeated} or {failure}.
async function overHttp({ token }, server, type, { release, environment, key }) {
  const fields = { release, environment, idempotencyKey: key,
    requester: { name: 'Pipeline', email: 'ci@example.com' },
    components: [{ name: 'api', digest: DIGEST, semver: null, imageRepository: 'api' }] };
  const reply = await server.request(token, `POST ${type}s`, fields).catch((error) => error);
  if (reply instanceof Error) {
    assert.match(reply.code ?? reply.stack, /^(ECONNRESET|ECONNREFUSED|EPIPE)$/);
    return { failure: reply.code === 'ECONNREFUSED' ? 'refused' : 'cut off' };
  }
  if (reply.status === 503) return reply.expect(503, 'server.unavailable') && { failure: 'unavailable' };
  return reply.expect(reply.json.repeated ? 200 : 201).json;
}

async function byCommand({ box, token }, server, type, { release, environment, key }) {
  const result = await box.start(['relevi', type === 'decision' ? 'decide' : ['record', type],
    '--release', release, '--env', environment, '--requester', REQUESTER, '--json',
    '--image', `api=api@${DIGEST}`, '--idempotency-key', key], { env: server.env(token) });
  await sleep(BETWEEN_COMMANDS_MS);
  if (result.status === 3) {
    return { failure: result.stderr.includes('the server could not finish') ? 'unavailable' : 'cut off' };
  }
  return { record: result.expect(0).json, repeated: result.stderr.includes('Already recorded') };
}

export class Pipeline {
  #turn;

  // `servers` may have its items replaced. `tally` is told how each attempt ended.
  constructor(box, number, { servers, tally, usesCommand }) {
    Object.assign(this, { box, servers, tally, name: `pipeline-${number}` });
    this.token = makeToken(box, this.name, 'pipeline');
    this.attempt = usesCommand ? byCommand : overHttp;
    this.#turn = number;
  }

  // The environment is its own, so that no other pipeline's decision outdates this one's.
  async send(type, release, key) {
    for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(50)) {
      const server = this.servers[this.#turn++ % this.servers.length];
      const { record, repeated, failure } =
        await this.attempt(this, server, type, { release, environment: this.name, key });
      this.tally(failure ?? (repeated ? 'found by a retry' : 'written'));
      if (record) return record;
    }
    assert.fail(`no server acknowledged the ${type} of ${key}`);
  }
}
