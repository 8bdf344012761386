// A strict stand-in for the transit engine of Vault and OpenBao, written from their API. It keeps
// their defaults (PSS, the latest version), and refuses what a careful client would not send.
import crypto from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { cleanUp } from './clean-up.js';

export const TOKEN = 'hvs.test-token-not-for-logs';

const KEY_TYPES = {
  ed25519: ['ed25519'],
  'ecdsa-p256': ['ec', { namedCurve: 'P-256' }],
  'ecdsa-p384': ['ec', { namedCurve: 'P-384' }],
  'rsa-2048': ['rsa', { modulusLength: 2048 }],
};
const SIGN_FIELDS = ['input', 'key_version', 'hash_algorithm', 'signature_algorithm', 'prehashed'];
const LONGEST_STRING = 2 ** 20;
const SHA256_DIGEST_INFO = Buffer.from('3031300d060960864801650304020105000420', 'hex');
const refuse = (status, ...errors) => ({ status, body: { errors } });

class TransitKey {
  constructor(type, derived) {
    Object.assign(this, { type, derived, versions: new Map(), latest: 0, minEncryption: 0 });
    this.rotate();
  }

  rotate() {
    const pair = KEY_TYPES[this.type] && crypto.generateKeyPairSync(...KEY_TYPES[this.type]);
    this.versions.set(++this.latest, pair);
  }

  #describe(pair) {
    if (!pair) return 1767225600;
    if (this.type !== 'ed25519') {
      return { public_key: pair.publicKey.export({ type: 'spki', format: 'pem' }) };
    }
    const point = pair.publicKey.export({ type: 'spki', format: 'der' }).subarray(-32);
    return { public_key: this.derived ? '' : point.toString('base64') };
  }

  read() {
    const keys = [...this.versions].map(([version, pair]) => [version, this.#describe(pair)]);
    return { body: { data: { type: this.type, derived: this.derived, latest_version: this.latest,
      supports_signing: this.type in KEY_TYPES, keys: Object.fromEntries(keys) } } };
  }

  sign(request) {
    const version = request.key_version || this.latest;
    const input = Buffer.from(request.input ?? '', 'base64');
    const stray = Object.keys(request).find((field) => !SIGN_FIELDS.includes(field));
    if (stray) return refuse(400, `unexpected field ${stray}`);
    if (input.toString('base64') !== request.input) return refuse(400, 'input is not base64');
    if (this.type !== 'ed25519' && request.hash_algorithm !== 'sha2-256') {
      return refuse(400, 'the hash must be named in the body');
    }
    if (request.input.length > LONGEST_STRING) {
      return refuse(500, 'JSON string value exceeds allowed length');
    }
    if (request.prehashed && (this.type !== 'rsa-2048' || input.length !== 32)) {
      return refuse(400, 'the stand-in takes only a SHA-256 hash for RSA as prehashed');
    }
    if (version < this.minEncryption || !this.versions.has(version)) {
      return refuse(500, '1 error occurred:\n\t* requested version for signing is less than the ' +
        'minimum encryption key version\n\n');
    }
    const padding = request.signature_algorithm === 'pkcs1v15'
      ? crypto.constants.RSA_PKCS1_PADDING : crypto.constants.RSA_PKCS1_PSS_PADDING;
    const key = { key: this.versions.get(version).privateKey, padding };
    const signature = request.prehashed
      ? crypto.privateEncrypt(key, Buffer.concat([SHA256_DIGEST_INFO, input]))
      : crypto.sign(this.type === 'ed25519' ? null : 'sha256', input, key);
    return { body: { data: { key_version: version,
      signature: `vault:v${version}:${signature.toString('base64')}` } } };
  }
}

export class Vault {
  keys = new Map();
  requests = [];
  namespace = undefined;
  signOnly = false;
  // May answer in the server's place: with {status, headers, body}, 'silence' or 'hang-up'.
  intercept = () => undefined;

  // `tls` is {key, cert}, or left out for plain HTTP.
  static async start(t, tls) {
    const vault = new Vault();
    const serve = (request, response) => vault.#serve(request, response);
    vault.server = tls ? https.createServer(tls, serve) : http.createServer(serve);
    await once(vault.server.listen(0, '127.0.0.1'), 'listening');
    vault.port = vault.server.address().port;
    vault.address = `${tls ? 'https' : 'http'}://127.0.0.1:${vault.port}`;
    cleanUp(t, () => vault.stop());
    return vault;
  }

  get env() {
    return { VAULT_ADDR: this.address, VAULT_TOKEN: TOKEN };
  }

  stop() {
    this.server.close();
    this.server.closeAllConnections();
  }

  // `path` is MOUNT/NAME.
  create(path, type = 'aes256-gcm96', derived = false) {
    this.keys.set(path, new TransitKey(type, derived));
    return this.keys.get(path);
  }

  // Makes this a standby of `active`.
  redirectTo(active) {
    this.intercept = ({ url }) => ({ status: 307, headers: { location: active.address + url } });
  }

  #answer({ method, url, headers }, text) {
    const [, mount, action, name] = url.match(/^\/v1\/(.+)\/(keys|sign)\/([^/?]+)$/) ?? [];
    const key = this.keys.get(`${mount}/${name}`);
    if (headers['x-vault-token'] !== TOKEN || headers['x-vault-namespace'] !== this.namespace ||
      !action || (this.signOnly && action !== 'sign')) {
      return refuse(403, '1 error occurred:\n\t* permission denied\n\n');
    }
    if (method !== (action === 'sign' ? 'POST' : 'GET')) return refuse(405, 'unsupported');
    if (action === 'keys') return key?.read() ?? refuse(404);
    if (headers['content-type'] !== 'application/json') return refuse(400, 'not JSON');
    return key?.sign(JSON.parse(text)) ?? refuse(400, 'signing key not found');
  }

  async #serve(request, response) {
    let text = '';
    for await (const piece of request) text += piece;
    this.requests.push({ method: request.method, url: request.url, text });
    const answer = this.intercept(request, text) ?? this.#answer(request, text);
    if (answer === 'silence') return;
    if (answer === 'hang-up') return void request.socket.destroy();
    response.writeHead(answer.status ?? 200, answer.headers);
    response.end(typeof answer.body === 'string' ? answer.body : JSON.stringify(answer.body));
  }
}
