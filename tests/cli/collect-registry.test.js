import assert from 'node:assert/strict';
import test from 'node:test';
import { Collector } from './support/collect.js';
import {
  OCI, digestOf, issueToken, makeCertificate, pushImage, pushManifest, serve, startRegistry,
} from './support/registry.js';
import { REQUESTER, fakeDigest, savedForms } from './support/sandbox.js';

const PASSWORD = 'SECRET:päss';
const base64 = (text) => Buffer.from(text).toString('base64');
const AUTH = base64(`ci:${PASSWORD}`);
const MANIFEST = JSON.stringify({
  schemaVersion: 2, config: { mediaType: `${OCI}.config.v1+json`, digest: fakeDigest(5) },
});
const indexOf = (...digests) =>
  JSON.stringify({ schemaVersion: 2, manifests: digests.map((digest) => ({ digest })) });

// Every run is also checked for secrets in what it prints.
async function resolve(box, host, reference = ':1', ...flags) {
  const result = await box.start(box.decision(
    ['--requester', REQUESTER, '--image', `api=${host}/shop/api${reference}`, flags]));
  assert.doesNotMatch(result.stdout + result.stderr, new RegExp(`SECRET|${AUTH}|eyJ`));
  return result;
}

const component = async (...given) =>
  (await resolve(...given)).expect(0).json.content.release.components[0];
const logIn = (box, host, entry = { auth: AUTH }) =>
  box.write('.docker/config.json', { auths: { [host]: entry } });

async function registryWithImage(t) {
  const box = new Collector(t);
  const open = await startRegistry(box);
  return { box, open, ...await pushImage(open, '1') };
}

async function registryWithPassword(t) {
  const { box, manifest } = await registryWithImage(t);
  box.ok(['htpasswd', '-Bbc', 'passwords', 'ci', PASSWORD]);
  const auth = { htpasswd: { realm: 'Bearer realm', path: box.path('passwords') } };
  return { box, digest: manifest.digest, host: await startRegistry(box, { auth }) };
}

test('a tag gives its manifest digest, and the configuration digest beside it', async (t) => {
  const { box, open } = await registryWithImage(t);
  const { manifest, config } = await pushImage(open, 'v1.2.3', 'arm64');
  assert.deepEqual(await component(box, open, ':v1.2.3'), {
    name: 'api', kind: 'image', digest: manifest.digest, imageRepository: `${open}/shop/api`,
    tag: 'v1.2.3', semver: '1.2.3', relatedDigests: [config.digest],
  });
  (await resolve(box, open, '')).expect(2, 'shop/api:latest: the registry has no such');
  const latest = await pushImage(open, 'latest', 's390x');
  assert.equal((await component(box, open, '')).digest, latest.manifest.digest);
  box.ok('relevi verify');
});

test('an index gives each platform but no attestation, in OCI and Docker formats', async (t) => {
  const { box, open, ...amd } = await registryWithImage(t);
  const arm = await pushImage(open, 'arm', 'arm64');
  const attestation = (await pushImage(open, 'att', 'unknown', 'unknown')).manifest;
  attestation.annotations = { 'vnd.docker.reference.type': 'attestation-manifest' };
  const push = (tag, ...manifests) =>
    pushManifest(open, tag, `${OCI}.index.v1+json`, { manifests });
  const index = await push('all', amd.manifest, attestation, arm.manifest);
  const got = await component(box, open, ':all');
  assert.deepEqual([got.digest, got.relatedDigests],
    [index.digest, [amd, arm].flatMap((image) => [image.manifest.digest, image.config.digest])]);

  await push('two', amd.manifest, arm.manifest);
  const at = (reference) => `docker://${open}/shop/api${reference}`;
  box.ok(['skopeo', '--insecure-policy', 'copy', '--all', '--format=v2s2', '--src-tls-verify=false',
    '--dest-tls-verify=false', at(':two'), at(':docker')]);
  const inspect = (reference) => box.ok(['skopeo', 'inspect', '--raw', '--tls-verify=false',
    at(reference)]);
  const list = inspect(':docker');
  assert.match(list.json.mediaType, /docker.distribution.manifest.list/);
  const docker = await component(box, open, ':docker');
  assert.deepEqual([docker.digest, docker.relatedDigests], [digestOf(list.bytes),
    list.json.manifests.flatMap(({ digest }) =>
      [digest, inspect(`@${digest}`).json.config.digest])]);
});

test("a password comes from Docker's config.json, however it is written", async (t) => {
  const { box, host, digest } = await registryWithPassword(t);
  (await resolve(box, host)).expect(3, 'denies access (HTTP 401)', `docker login ${host}`);
  logIn(box, host, { auth: base64('ci:SECRET but wrong') });
  (await resolve(box, host)).expect(3, 'denies access (HTTP 401)');
  logIn(box, `${host}0`);
  (await resolve(box, host)).expect(3, 'denies access (HTTP 401)');
  box.write('.docker/config.json', `{"auths": {"${host}": {"auth": "SECRET" "SECRET"}}}`);
  (await resolve(box, host)).expect(2, 'config.json: bad JSON');

  const config = (key, entry) => JSON.stringify({ auths: { [key]: entry } }, null, 2);
  for (const text of [
    config(`https://${host}/v2/`, { auth: `${AUTH.slice(0, 4)}\n${AUTH.slice(4)}` }),
    config(host, { username: 'ci', password: PASSWORD }),
    ...Object.values(savedForms(config(host, { auth: AUTH })))]) {
    box.write('.docker/config.json', text);
    assert.equal((await component(box, host)).digest, digest);
  }
  box.write('.docker/config.json', {});
  box.env.DOCKER_CONFIG = box.path('elsewhere');
  box.ok(['skopeo', 'login', '--tls-verify=false', '--authfile', 'elsewhere/config.json',
    '-u', 'ci', '--password-stdin', host], { input: PASSWORD });
  assert.equal((await component(box, host)).digest, digest);
});

test('a password comes from a credential helper, which no shell starts', async (t) => {
  const { box, host, digest } = await registryWithPassword(t);
  box.env.PATH += `:${box.path('bin')}`;
  const helper = (name, script) =>
    box.write(`bin/docker-credential-${name}`, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  helper('good', `echo "$* $(cat)" > asked; echo '{"Username": "ci", "Secret": "${PASSWORD}"}'`);
  helper('empty', 'echo credentials not found in native keychain; exit 1');
  helper('broken', 'echo SECRET; echo SECRET >&2; exit 1');
  helper('garbled', 'echo \'{"Secret": SECRET}\'');
  helper('endless', 'exec yes SECRET');
  const using = (config) => {
    box.write('.docker/config.json', config);
    return resolve(box, host);
  };
  for (const config of [{ credsStore: 'good', auths: { [host]: {} } },
    { credsStore: 'broken', credHelpers: { [host]: 'good' } },
    { credsStore: 'empty', auths: { [host]: { auth: AUTH } } }]) {
    (await using(config)).expect(0, digest);
  }
  assert.equal(box.read('asked'), `get ${host}\n`);
  (await using({ credsStore: 'empty' })).expect(3, 'denies access');
  (await using({ credsStore: 'broken' })).expect(3, 'docker-credential-broken: it gave no cred');
  (await using({ credsStore: 'garbled' })).expect(3, 'it gave no credentials');
  (await using({ credsStore: 'endless' })).expect(3, 'more than 1 MiB');
  (await using({ credsStore: 'good; touch ran' })).expect(3, 'cannot run it');
  (await using({ credsStore: '../good' })).expect(2, 'not a path');
  assert.equal(box.exists('ran'), false);
});

test('a bearer token is fetched anonymously, for a password or an identity token', async (t) => {
  const { box, manifest } = await registryWithImage(t);
  const signer = makeCertificate(box, 'tokens');
  let admits = ({ headers }) => headers.authorization === undefined;
  const realm = await serve(t, (request) => {
    const form = new URLSearchParams(request.body || request.url.split('?')[1]);
    if (!admits(request, form)) return [401, {}, `refused ${request.headers.authorization}`];
    const token = issueToken(box, signer, form.get('service'), form.get('scope'));
    return [200, {}, JSON.stringify(request.body ? { access_token: token } : { token })];
  });
  const host = await startRegistry(box, { auth: { token: {
    realm: `http://${realm.host}/token?tenant=a`, service: 'a, b&c', issuer: 'test',
    rootcertbundle: signer.certificate,
  } } });
  assert.equal((await component(box, host)).digest, manifest.digest);
  assert.equal(realm.seen[0].url,
    '/token?tenant=a&service=a%2C%20b%26c&scope=repository%3Ashop%2Fapi%3Apull');

  admits = ({ headers }) => headers.authorization === `Basic ${AUTH}`;
  logIn(box, host, { auth: base64('ci:wrong') });
  (await resolve(box, host)).expect(3, 'token service answers HTTP 401', 'docker login');
  logIn(box, host);
  assert.equal((await component(box, host)).digest, manifest.digest);

  admits = ({ url }, form) => form.get('grant_type') === 'refresh_token' &&
    form.get('refresh_token') === 'SECRET+&=' && !url.includes('SECRET');
  logIn(box, host, { auth: base64('ci:'), identitytoken: 'SECRET+&=' });
  assert.equal((await component(box, host)).digest, manifest.digest);
});

test("a registry's certificate is verified", async (t) => {
  const { box, manifest } = await registryWithImage(t);
  const tls = makeCertificate(box, 'registry');
  const host = await startRegistry(box, { tls });
  (await resolve(box, host)).expect(3, 'certificate');
  (await resolve(box, host, ':1', '--registry-ca', makeCertificate(box, 'other').certificate))
    .expect(3, 'certificate');
  (await resolve(box, host, ':1', '--registry-ca', 'missing')).expect(2, 'missing: cannot open');
  (await resolve(box, host, ':1', '--registry-ca', tls.certificate)).expect(0, manifest.digest);
});

test('a reference with a digest asks no registry', async (t) => {
  const { host, seen } = await serve(t, () => [500]);
  assert.equal((await component(new Collector(t), host, `:1@${fakeDigest(3)}`)).digest,
    fakeDigest(3));
  assert.deepEqual(seen, []);
});

test('credentials follow no redirect to another host or port', async (t) => {
  const box = new Collector(t);
  for (const address of ['127.0.0.2', '127.0.0.1']) {
    let reply = [200, {}, MANIFEST];
    const other = await serve(t, () => reply, address);
    const { host } = await serve(t, ({ url, headers }) => {
      if (headers.authorization !== `Basic ${AUTH}`) return [401, { 'www-authenticate': 'Basic' }];
      return [307, { location: url === '/moved' ? `http://${other.host}/blob` : '/moved' }];
    });
    logIn(box, host);
    assert.equal((await component(box, host)).digest, digestOf(MANIFEST));
    reply = [401, { 'www-authenticate': `Bearer realm="http://${other.host}/token"` }];
    (await resolve(box, host)).expect(3, 'another host that wants a login');
    assert.deepEqual(other.seen.map(({ url, headers }) => [url, headers.authorization]),
      [['/blob', undefined], ['/blob', undefined]]);
  }
});

test("nor do they follow a token service's redirect", async (t) => {
  const box = new Collector(t);
  const other = await serve(t, () => [200, {}, '{"token": SECRET}'], '127.0.0.2');
  const { host } = await serve(t, ({ url }) => (url.startsWith('/token')
    ? [307, { location: `http://${other.host}/` }]
    : [401, { 'www-authenticate': `Bearer realm="http://${host}/token"` }]));
  for (const entry of [{ auth: AUTH }, { identitytoken: 'SECRET' }]) {
    logIn(box, host, entry);
    (await resolve(box, host)).expect(3, 'gave no token');
  }
  assert.deepEqual(other.seen.map(({ headers, body }) => [headers.authorization, body]),
    [[undefined, ''], [undefined, '']]);
});

test('digests come from the bytes, and what is no manifest is refused', async (t) => {
  const box = new Collector(t);
  let replies;
  const { host } = await serve(t, ({ url }) => replies[url.split('/').at(-1)] ?? [404]);
  const given = (tagged, others = {}) => {
    replies = { 1: Array.isArray(tagged) ? tagged : [200, {}, tagged], ...others };
    return resolve(box, host);
  };
  const related = (result) => result.expect(0).json.content.release.components[0].relatedDigests;
  (await given([200, { 'docker-content-digest': fakeDigest(9) }, MANIFEST]))
    .expect(0, digestOf(MANIFEST));
  assert.deepEqual(related(await given(indexOf(fakeDigest(7)))), [fakeDigest(7)]);
  assert.deepEqual(related(await given(MANIFEST.replace('image.config', 'empty'))), []);

  (await given(indexOf(fakeDigest(7)), { [fakeDigest(7)]: [200, {}, MANIFEST] }))
    .expect(3, 'have another digest');
  (await given(indexOf('sha256:../../other'))).expect(3, 'not SHA-256');
  (await given(indexOf(...Array(257).fill(fakeDigest(7))))).expect(3, 'limit of 256 manifests');
  const nested = [MANIFEST];
  while (nested.length < 6) nested.push(indexOf(digestOf(nested.at(-1))));
  const levels = Object.fromEntries(nested.map((text) => [digestOf(text), [200, {}, text]]));
  assert.equal(related(await given(nested[4], levels)).length, 5);
  (await given(nested[5], levels)).expect(3, 'or 4 levels');
  for (const body of ['<html>Sign in</html>', '', '{"schemaVersion": 1, "fsLayers": []}',
    MANIFEST.replace('{', '{"manifests": [],')]) {
    (await given(body)).expect(3, 'no OCI or Docker schema 2 manifest');
  }
  (await given(' '.repeat(4 * 2 ** 20) + MANIFEST)).expect(3, 'passes the limit');
  (await given([302, { location: '1' }])).expect(3, 'limit of 5 redirects');
  (await given([401, { 'www-authenticate': `Bearer realm="ftp://${host}/token"` }]))
    .expect(3, 'an address without HTTPS');
  (await given([500, {}, 'SECRET'])).expect(3, 'answers HTTP 500');
});

test('a registry that is busy is asked again, and one that hangs up is an error', async (t) => {
  const box = new Collector(t);
  const statuses = [200, 429, 503, 200];
  const { host } = await serve(t, () => [statuses.shift(), {}, MANIFEST]);
  assert.equal((await component(box, host)).digest, digestOf(MANIFEST));
  const cut = await serve(t, ({ url }) =>
    [200, url === '/v2/' ? {} : { 'content-length': 9999, connection: 'close' }, MANIFEST]);
  (await resolve(box, cut.host)).expect(3, `--image api: ${cut.host}/shop/api:1: `, 'closed');
  assert.equal(box.records().length, 2);
});
