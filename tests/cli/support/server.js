// A real relevi-server on loopback, and requests to it.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { P256, selfSign } from './certificates.js';
import { holdToOpenApi } from './openapi.js';
import { Sandbox, fakeDigest } from './sandbox.js';
import { withNames } from './sanitizers.js';
import { PATIENCE_MS, eventually } from './wait.js';

const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const hasExited = (pid) => / Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
let started = 0;

// A loopback address of this process alone, where no other test takes a port while its server is away.
export const OWN_ADDRESS =
  [127, 1 + (process.pid >> 16), (process.pid >> 8) & 255, process.pid & 255].join('.');

export class Reply {
  constructor(label, { statusCode, headers }, bytes) {
    Object.assign(this, { label, status: statusCode, headers, bytes, text: bytes.toString() });
  }

  get json() {
    return JSON.parse(this.text);
  }

  // Asserts the exact status, and for a refusal its code and what its message says.
  expect(status, code, message) {
    const report = `${this.label} -> ${this.status} ${this.text.slice(0, 2000)}`;
    assert.equal(this.status, status, report);
    if (status >= 400) assert.equal(this.json.error.code, code, report);
    if (message instanceof RegExp) assert.match(this.json.error.message, message, report);
    else if (message) assert.ok(this.json.error.message.includes(message), report);
    return this;
  }
}

export class Server {
  #child;
  #exit;
  #log;

  // Serves the ledger of `box`, and returns once it listens. It stops when the test `t` ends.
  // Its output goes to a file, since a pipe would fill while the test waits for a command.
  constructor(t, box, { flags = [], env = {}, ca, within = [] } = {}) {
    Object.assign(this, { box, ca });
    this.#log = fs.openSync(box.path(`server-${started++}.log`), 'a+');
    const listen = flags.includes('--listen') ? [] : ['--listen', '127.0.0.1:0'];
    const [program, ...rest] = [within, 'relevi-server', listen, flags].flat(2);
    this.#child = spawn(program, rest,
      { cwd: box.folder, env: { ...box.env, ...env }, stdio: ['ignore', this.#log, this.#log] });
    this.#exit = new Promise((resolve) => this.#child.on('exit', (...how) => resolve(how)));
    box.after(() => this.stop());
    for (const end = Date.now() + PATIENCE_MS; !this.url; pause(5)) {
      assert.ok(Date.now() < end && !hasExited(this.#child.pid), `it did not start:\n${this.log}`);
      this.url = /^Listening on (.*)\n/m.exec(this.log)?.[1];
    }
    this.port = Number(new URL(this.url).port);
  }

  get pid() {
    return this.#child.pid;
  }

  get log() {
    const bytes = Buffer.alloc(fs.fstatSync(this.#log).size);
    return bytes.toString('utf8', 0, fs.readSync(this.#log, bytes, 0, bytes.length, 0));
  }

  // A sanitizer's report shows as a status other than 0.
  async stop() {
    this.#child.kill('SIGTERM');
    const [status, signal] = await this.#exit;
    if (signal !== 'SIGKILL') assert.equal(status, 0, `${signal}\n${withNames(this.log.slice(-6000))}`);
  }

  async kill() {
    this.#child.kill('SIGKILL');
    await this.#exit;
  }

  // For a command: `box.run(command, { env: server.env(token) })`.
  env(token) {
    return { RELEVI_LEDGER: this.url, RELEVI_TOKEN: token, RELEVI_TENANT: '', RELEVI_RETRIES: '0' };
  }

  // `route` is "GET tokens" or "GET /healthz". A body is JSON unless it is a Buffer.
  // Every reply is held to docs/openapi.json.
  request(token, route, body, headers = {}) {
    const [method, given] = route.split(' ');
    const path = given.startsWith('/') ? given : `/api/v1/${given}`;
    const isJson = body !== undefined && !Buffer.isBuffer(body);
    const options = { method, path, agent: false, ca: this.ca, timeout: PATIENCE_MS, headers: {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(isJson && { 'content-type': 'application/json' }),
      ...headers } };
    return new Promise((resolve, reject) => {
      const sent = (this.url.startsWith('https') ? https : http).request(this.url, options, (response) => {
        const pieces = [];
        response.on('data', (piece) => pieces.push(piece)).on('error', reject)
          .on('end', () => resolve(new Reply(route, response, Buffer.concat(pieces))));
      });
      sent.on('timeout', () => sent.destroy(new Error(`${route} timed out`))).on('error', reject);
      sent.end(isJson ? JSON.stringify(body) : body);
    }).then((reply) => holdToOpenApi(method, path, isJson ? body : undefined, reply));
  }

  // The JSON of a request that must give 200.
  async get(token, path) {
    return (await this.request(token, `GET ${path}`)).expect(200).json;
  }
}

// Makes a token on the ledger of `box` itself.
export const makeToken = (box, name, role, ...flags) =>
  box.ok(['relevi', 'token', 'create', name, '--role', role, flags]).stdout.trim();

// A served ledger: `box` reaches the store itself, and `as(token)` is a client's own Sandbox.
export function served(t, options = {}) {
  const box = options.box ?? new Sandbox(t).init();
  const server = new Server(t, box, options);
  const as = (token) => {
    const client = new Sandbox(t);
    Object.assign(client.env, server.env(token));
    client.write('trust.json', box.read('trust.json'));
    return client;
  };
  return { box, server, as, token: (...given) => makeToken(box, ...given) };
}

// A certificate for localhost and its key, as the flags that serve them.
export function makeCertificate(box, certificate = 'fullchain.pem', key = 'tls.key') {
  selfSign(box, 'localhost', { certificate, key }, P256, ['-addext', 'subjectAltName=DNS:localhost']);
  return ['--tls-cert', certificate, '--tls-key', key];
}

// The body of a decision, as a client other than relevi would send it.
export const decision = (release, environment, more = {}) => ({
  release,
  environment,
  requester: { name: 'Pipeline', email: 'ci@example.com' },
  components: [{ name: 'api', digest: fakeDigest(1), semver: null, imageRepository: 'shop/api' }],
  ...more,
});

// Waits for the job at `path` to end, and gives it.
export const finished = (server, token, path) => eventually(async () => {
  const reply = await server.get(token, path);
  const job = reply.data ?? reply;
  return ['completed', 'failed'].includes(job.status) && job;
}, `the end of ${path}`);
