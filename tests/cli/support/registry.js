// Debian's docker-registry on loopback, images to put in it, and small servers to stand beside it.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { createHash, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { gzipSync } from 'node:zlib';
import { P256, selfSign } from './certificates.js';
import { cleanUp } from './clean-up.js';

export const OCI = 'application/vnd.oci.image';
export const digestOf = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;

// Gives "host:port", and what the server was asked. `answer` returns [status, headers, body].
export async function serve(t, answer, address = '127.0.0.1') {
  const seen = [];
  const server = http.createServer(async (request, response) => {
    let body = '';
    for await (const piece of request) body += piece;
    seen.push({ url: request.url, headers: request.headers, body });
    const [status, headers, reply] = answer(seen.at(-1));
    response.writeHead(status, headers).end(reply);
  });
  await once(server.listen(0, address), 'listening');
  cleanUp(t, () => {
    server.close();
    server.closeAllConnections();
  });
  return { host: `${address}:${server.address().port}`, seen };
}

// Gives "host:port". The registries of one sandbox share their storage, and end with it.
export function startRegistry(box, { auth, tls } = {}) {
  const config = box.write(`registry-${randomUUID()}.yml`, {
    version: '0.1', auth, http: { addr: '127.0.0.1:0', tls, secret: 'test' },
    storage: { filesystem: { rootdirectory: box.path('storage') } },
  });
  const child = spawn('docker-registry', ['serve', box.path(config)],
    { env: { PATH: box.env.PATH, HOME: box.folder }, stdio: ['ignore', 'ignore', 'pipe'] });
  return new Promise((resolve, reject) => {
    let log = '';
    child.on('error', reject).on('exit', () => reject(new Error(log)));
    child.stderr.on('data', (piece) => {
      const listening = /listening on (127\.0\.0\.1:\d+)\D/.exec(log += piece);
      if (listening) resolve(listening[1]);
    });
  });
}

export function makeCertificate(box, name) {
  const files = { certificate: box.path(`${name}.pem`), key: box.path(`${name}.key`) };
  selfSign(box, name, files, P256, ['-addext', 'subjectAltName=IP:127.0.0.1']);
  return files;
}

// A JSON Web Token that docker-registry accepts for `scope`, such as "repository:shop/api:pull".
export function issueToken(box, signer, service, scope) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const [type, name, actions] = scope.split(':');
  const now = Math.floor(Date.now() / 1000);
  const x5c = [box.read(signer.certificate).replace(/-----.*-----|\n/g, '')];
  const text = `${encode({ typ: 'JWT', alg: 'ES256', x5c })}.${encode({
    iss: 'test', aud: service, nbf: now - 60, exp: now + 600,
    access: [{ type, name, actions: actions.split(',') }],
  })}`;
  const key = { key: box.read(signer.key), dsaEncoding: 'ieee-p1363' };
  return `${text}.${sign('sha256', Buffer.from(text), key).toString('base64url')}`;
}

async function upload(url, options, status) {
  const response = await fetch(url, options);
  assert.equal(response.status, status, await response.text());
  return response;
}

// Each push gives a descriptor.
async function pushBlob(host, mediaType, bytes) {
  const begun = await upload(`http://${host}/v2/shop/api/blobs/uploads/`, { method: 'POST' }, 202);
  await upload(`${begun.headers.get('location')}&digest=${digestOf(bytes)}`,
    { method: 'PUT', body: bytes }, 201);
  return { mediaType, digest: digestOf(bytes), size: bytes.length };
}

export async function pushManifest(host, tag, mediaType, members) {
  const body = JSON.stringify({ schemaVersion: 2, mediaType, ...members }, null, 3);
  await upload(`http://${host}/v2/shop/api/manifests/${tag}`,
    { method: 'PUT', body, headers: { 'content-type': mediaType } }, 201);
  return { mediaType, digest: digestOf(body), size: body.length };
}

export async function pushImage(host, tag, architecture = 'amd64', os = 'linux') {
  const tar = Buffer.alloc(1024);
  const layer = await pushBlob(host, `${OCI}.layer.v1.tar+gzip`, gzipSync(tar));
  const config = await pushBlob(host, `${OCI}.config.v1+json`, Buffer.from(
    JSON.stringify({ architecture, os, rootfs: { type: 'layers', diff_ids: [digestOf(tar)] } })));
  const manifest = await pushManifest(host, tag, `${OCI}.manifest.v1+json`,
    { config, layers: [layer] });
  return { manifest: { ...manifest, platform: { architecture, os } }, config };
}
