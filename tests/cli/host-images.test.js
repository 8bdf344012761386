import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import test from 'node:test';
import { hash } from './support/forge.js';
import { Host, PLACE, assertFindings } from './support/host.js';
import { Podman } from './support/podman.js';
import { startRegistry } from './support/registry.js';

const REPOSITORY = 'registry.example:5000/api';
const TAG = `${REPOSITORY}:1.0`;
const api = (digest, more) =>
  ({ name: 'api', digest, imageRepository: REPOSITORY, tag: '1.0', ...more });

test('real containers under podman', async (t) => {
  const podman = await Podman.start(t);
  const good = podman.image(TAG, 'good');
  const box = new Host(t).install(api(good.digest));
  const engine = ['--docker-host', `unix://${podman.socket}`];
  const expect = (status, findings, ...flags) =>
    box.expectFindings(status, findings, engine, flags);

  await t.test('no container, then a running one, also through DOCKER_HOST', () => {
    expect(1, [['image.not_running', null, 'running', 'no container']]);
    podman.container('one', TAG);
    expect(0, []);
    box.run(['relevi-agent', 'check', PLACE], { env: { DOCKER_HOST: engine[1] } }).expect(0);
  });

  await t.test('paused and stopped containers', () => {
    podman.run('pause', 'one');
    expect(1, [['image.not_running', 'one', 'running', 'paused']]);
    podman.run('unpause', 'one');
    podman.run('stop', '--time', '0', 'one');
    expect(1, [['image.not_running', 'one', 'running', 'exited']]);
    podman.container('two', TAG);
    expect(0, []);
  });

  await t.test('a stranger is reported on request, and its name makes no match', () => {
    podman.image('registry.example/tool:1.0', 'tool');
    podman.container('api', 'registry.example/tool:1.0');
    expect(0, []);
    expect(1, [['container.unknown', 'api', 'nothing', 'registry.example/tool:1.0']],
      '--unknown-containers');
    box.write('agent.yaml', 'unknown_containers: true\nallowed_containers: ["ap*"]\n');
    expect(0, []);
    box.write('agent.yaml', 'version: 1');
    podman.run('stop', '--time', '0', 'two');
    expect(1, [['image.not_running']]);
    podman.run('start', 'two');
  });

  await t.test('an image replaced under the same tag, beside a good container and alone', () => {
    podman.run('tag', good.id, `${REPOSITORY}:kept`);
    const bad = podman.image(TAG, 'bad');
    expect(0, []);
    podman.container('three', TAG);
    const replaced = [['image.other_digest', 'three', good.digest, bad.digest]];
    expect(1, replaced);
    podman.run('rm', '--force', '--time', '0', 'two');
    expect(1, replaced);
  });

  await t.test('moving the tag back does not launder the container', () => {
    podman.run('tag', good.id, TAG);
    expect(1, [['image.digest_unknown', 'three', good.digest]]);
  });

  await t.test('an image with no registry digest is known by a signed image ID', () => {
    podman.clear();
    podman.container('four', TAG);
    podman.run('untag', good.id);
    expect(1, [['image.digest_unknown', 'four']]);
    box.install(api(hash('index'), { relatedDigests: [good.id] }), 'v2');
    expect(0, []);
    box.install(api(hash('index'), { relatedDigests: [hash('config')] }), 'v3');
    expect(1, [['image.other_digest', 'four']]);
  });

  await t.test('both releases of an A/B promotion, until it ends', () => {
    podman.clear();
    const host = new Host(t).init();
    const place = ['--trust', 'trust.json', '--sticker', 'version.json'];
    const check = () => host.run(['relevi-agent', 'check', place, engine, '--json']);
    const apply = (...scope) => {
      host.ok(['relevi', 'export', scope, '-o', 'bundle.tar']);
      return host.ok(['relevi-agent', 'apply', 'bundle.tar', place, '--target', 'web-1']);
    };
    for (const name of ['blue', 'green']) {
      const { digest } = podman.image(`${REPOSITORY}:${name}`, name);
      podman.container(name, `${REPOSITORY}:${name}`);
      host.decide(name, 'prod', '--image', `api=${REPOSITORY}@${digest}`, '--target', 'web-1')
        .expect(0);
    }
    host.record('deployment', 'blue', 'prod').expect(0);
    host.record('ab-promotion', 'green', 'prod', '--other-release', 'blue', '--traffic', '10')
      .expect(0);
    apply('--release', 'green').expect(0, 'note: the bundle has no deployment of blue');
    assertFindings(check(), 1, [['image.other_digest', 'blue']]);
    assert.equal(apply('--env', 'prod').expect(0, 'APPLIED').stderr, '');
    assert.equal(assertFindings(check(), 0, []).applications[0].otherRelease, 'blue');
    host.run(['relevi-agent', 'status', place]).expect(0, '10%, beside blue', 'blue may run');
    host.record('deployment', 'green', 'prod').expect(0);
    apply('--env', 'prod');
    assertFindings(check(), 1, [['image.other_digest', 'blue']]);
  });

  await t.test('a tag that relevi resolved, then pushed over in the registry', async (t) => {
    const host = new Host(t).init();
    const tag = `${await startRegistry(host)}/shop/api:1.0`;
    const place = ['--trust', 'trust.json', '--sticker', 'version.json'];
    const publishAndRun = (name) => {
      const { id } = podman.image(tag, name);
      podman.run('push', '--tls-verify=false', tag);
      podman.run('rmi', id);
      podman.run('pull', '--tls-verify=false', tag);
      podman.container(name, tag);
    };
    const check = () => host.run(['relevi-agent', 'check', place, engine, '--json']);
    publishAndRun('signed');
    host.ship('v1', 'prod', '--image', `api=${tag}`, '--target', 'web-1');
    host.ok('relevi export -o v1.tar.gz');
    host.ok(['relevi-agent', 'apply', 'v1.tar.gz', place, '--target', 'web-1']);
    assertFindings(check(), 0, []);
    publishAndRun('unsigned');
    assertFindings(check(), 1, [['image.other_digest', 'unsigned']]);
  });
});

// Docker's answers where they differ from podman's. `containers` are [name, state, ID, more].
async function checkAgainst(box, containers, replies = {}, ...flags) {
  const all = { ...replies };
  all['/containers/json?all=1'] ??= containers.map(([name, State, ImageID, more], i) =>
    ({ Id: `c${i}`, Names: [`/${name}`], Image: TAG, State, ImageID, ...more }));
  const server = http.createServer(({ url }, response) => {
    const reply = all[url] ?? 404;
    response.writeHead(typeof reply === 'number' ? reply : 200).end(JSON.stringify(reply));
  });
  await once(server.listen(box.path('engine.sock')), 'listening');
  const result = await box.start(['relevi-agent', 'check', PLACE, '--json', flags]);
  await new Promise((closed) => server.close(closed));
  return result;
}

test("a stand-in for Docker's engine", async (t) => {
  const [signed, other, config] = ['signed', 'other', 'config'].map(hash);
  const box = new Host(t).install(api(signed, { relatedDigests: [hash('platform')] }));
  const image = `/images/${config}/json`;
  const good = ['good', 'running', signed];
  const cases = {
    "the containerd store's image ID is the index digest": [[good], {}, 0, []],
    'a platform manifest under the signed index': [[['a', 'running', other,
      { ImageManifestDescriptor: { digest: hash('platform') } }]], {}, 0, []],
    'the same digest from a mirror': [[['a', 'running', config, { Image: 'mirror.example/x' }]],
      { [image]: { RepoDigests: [`mirror.example/x@${signed}`] } }, 0, []],
    'an old replica from the same mirror': [
      [['a', 'running', signed, { Image: 'mirror.example/x:2' }],
        ['b', 'running', other, { Image: 'mirror.example/x:1' }]], {}, 1,
      [['image.other_digest', 'b']]],
    'two containers that were started by ID have nothing in common': [
      [['a', 'running', signed, { Image: signed }], ['b', 'running', other, { Image: other }]],
      {}, 0, []],
    'a restarting container beside a running one': [[good, ['b', 'restarting', signed]], {}, 1,
      [['image.not_running', 'b', 'running', 'restarting']]],
    'a state that this version does not know': [[['a', 'frozen', signed]], {}, 1,
      [['image.not_running', 'a', 'running', 'frozen']]],
    'a moved tag, which the list shows as an ID': [
      [good, ['b', 'running', config, { Image: config }]],
      { '/containers/c1/json': { Config: { Image: TAG } }, [image]: { RepoDigests: null } }, 1,
      [['image.other_digest', 'b']]],
    'a deleted image': [[good, ['b', 'running', config]], {}, 1, [['image.other_digest', 'b']]],
    'no image ID': [[['a', 'running', '']], {}, 1, [['image.digest_unknown', 'a']]],
    'an old container that has exited': [[good, ['b', 'exited', other]], {}, 0, []],
    'an engine that fails': [[good, ['b', 'running', config]], { [image]: 500 }, 3,
      [['engine.unavailable']]],
    'something that is no engine': [[], { '/containers/json?all=1': {} }, 3,
      [['engine.unavailable']]],
    'a container without a state': [[['a', null, signed]], {}, 3, [['engine.unavailable']]],
  };
  for (const [name, [containers, replies, status, findings]] of Object.entries(cases)) {
    await t.test(name, async () => {
      assertFindings(await checkAgainst(box, containers, replies), status, findings);
    });
  }
});

test('two components may share a repository, and each must run', async (t) => {
  const box = new Host(t);
  box.release('v1', [api(hash('a')), api(hash('b'), { name: 'worker' })]);
  box.apply('v1').expect(0);
  const both = [['a', 'running', hash('a')], ['b', 'running', hash('b')]];
  assertFindings(await checkAgainst(box, both, {}, '--unknown-containers'), 0, []);
  assertFindings(await checkAgainst(box, both.slice(1)), 1, [['image.not_running']]);
});

function promote(t, history, type = 'ab_promotion') {
  const box = new Host(t);
  const { forge } = box;
  const old = (edit = () => {}) => forge.decide('old', 'prod', (content) => {
    content.release.components = [api(hash('old'))];
    edit(content);
  });
  history(forge, old);
  const { id, name } = forge.records.at(-1).content.release;
  forge.deploy(forge.decide('new', 'prod', ({ release }) => {
    release.components = [api(hash('new'))];
  }), (content) => { content.abPromotion = { otherRelease: { id, name } }; }, type);
  box.apply(forge.write(box)).expect(0, 'APPLIED: new');
  return box;
}

test('an A/B promotion permits the other release only if that went live here', async (t) => {
  const [fresh, old, third] = ['new', 'old', 'third'].map((name) => [name, 'running', hash(name)]);
  const live = (forge, decide) => forge.deploy(decide());
  const box = promote(t, live);
  assertFindings(await checkAgainst(box, [fresh, old], {}, '--unknown-containers'), 0, []);
  assertFindings(await checkAgainst(box, [fresh]), 0, []);
  assertFindings(await checkAgainst(box, [old]), 1, [['image.not_running']]);
  assertFindings(await checkAgainst(box, [fresh, old, third]), 1,
    [['image.digest_unknown', 'third']]);
  const refusing = [
    promote(t, live, 'deployment'),
    promote(t, (forge, decide) => decide()),
    promote(t, (forge, decide) => forge.deploy(decide(), (c) => { c.execution.status = 'failed'; })),
    promote(t, (forge, decide) => forge.deploy(decide((c) => {
      c.environment.targets[0].name = 'prod-2';
    }))),
    promote(t, (forge, decide) => forge.deploy(decide((c) => {
      Object.assign(c.environment, { id: 'staging', name: 'staging', targets: [] });
    }))),
  ];
  for (const host of refusing) {
    assertFindings(await checkAgainst(host, [fresh, old]), 1, [['image.digest_unknown', 'old']]);
  }
});

test('nginx is docker.io/library/nginx', async (t) => {
  const box = new Host(t).install(api(hash('a'), { imageRepository: 'nginx' }));
  const containers = [['a', 'running', hash('a')],
    ['b', 'running', hash('b'), { Image: 'docker.io/library/nginx:1' }]];
  assertFindings(await checkAgainst(box, containers), 1, [['image.digest_unknown', 'b']]);
});

test('no engine is exit 3', (t) => {
  const box = new Host(t).install(api(hash('a')));
  box.expectFindings(3, [['engine.unavailable', box.path('engine.sock'),
    'a Docker or Podman engine', 'cannot connect: No such file or directory']]);
  box.check('--docker-host', 'engine.sock').expect(2, 'write unix:///PATH');
  box.run(['relevi-agent', 'check', PLACE], { env: { DOCKER_HOST: 'engine.sock' } })
    .expect(3, 'engine.unavailable DOCKER_HOST');
});
