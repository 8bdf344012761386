import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { hash } from './support/forge.js';
import { Host, PLACE, STICKER, TARGET } from './support/host.js';
import { BIN, ROOT, savedForms } from './support/sandbox.js';

const ONE = `version: 1
trust: trust.pem
target: ${TARGET}
sticker: ${STICKER}
map:
  site: site
`;

const TWO = `trust: [trust.pem]
target: ${TARGET}
applications:
  shop: {sticker: host/shop.json, release: "shop-*", map: {site: site}}
  blog: {sticker: host/blog.json, components: [posts], map: {posts: posts}}
`;

test('with a settings file, however saved, the commands need no flags', (t) => {
  const box = new Host(t);
  box.site('v1');
  const elsewhere = { cwd: box.path('v1') };
  for (const bytes of [ONE, ...Object.values(savedForms(ONE))]) {
    box.write('agent.yaml', bytes);
    box.run('relevi-agent apply .', elsewhere).expect(0, 'v1 in prod');
    box.run('relevi-agent check', elsewhere).expect(0, 'CLEAN');
    box.run('relevi-agent status', elsewhere).expect(0, `at ${box.path('site')}`);
  }
});

test("the file's map is read at each check, unless the last apply gave --map", (t) => {
  const box = new Host(t);
  box.site('v1');
  box.write('agent.yaml', ONE);
  box.ok('relevi-agent apply v1');
  box.write('agent.yaml', ONE.replace('site: site', 'site: other'));
  box.expectFindings(1, [['component.missing', box.path('other')]]);
  box.ok('relevi-agent apply v1 --map site=site');
  box.expectFindings(0, []);
  box.ok('relevi-agent apply v1');
  box.expectFindings(1, [['component.missing', box.path('other')]]);
});

test('several applications are applied one at a time and checked together', (t) => {
  const box = new Host(t);
  box.site('shop-1');
  box.release('blog-1', [box.directory('posts', { a: 'a' })]);
  box.write('agent.yaml', TWO);
  box.run('relevi-agent apply blog-1').expect(2, 'choose it with --app NAME');
  box.run('relevi-agent apply blog-1 --app wiki').expect(2, 'no such application');
  box.run('relevi-agent apply blog-1 --app shop').expect(0, 'APPLIED: shop-1');
  box.run('relevi-agent check').expect(1, 'shop-1 in prod', /sticker.missing .*blog.json/);
  box.run('relevi-agent apply blog-1 --app blog').expect(0, 'APPLIED: blog-1');
  box.write('posts/a', 'b');
  const { applications } = box.run('relevi-agent check --json').expect(1, 'file.modified').json;
  assert.deepEqual(applications.map(({ name, status }) => [name, status]),
    [['shop', 'clean'], ['blog', 'drift']]);
  assert.doesNotMatch(box.ok('relevi-agent check --app shop').stdout, /blog/);
  box.shell('cd host; rm -r blog.json*; cp shop.json blog.json; cp -r shop.json.d blog.json.d');
  box.run('relevi-agent check --app blog').expect(1, /sticker.other_application: .* found shop-1/);
});

test('a mistake in the settings names the file, the line and the cause', (t) => {
  const box = new Host(t);
  const mistakes = {
    'trust: a\nintervall: 5m': 'line 2: intervall: no such setting; did you mean interval?',
    'interval: 5': 'line 1: interval: "5" is not a length of time',
    'timeout: 8d': 'line 1: timeout: 8d passes the limit of 7d',
    'version: 2': 'line 1: version: this relevi-agent reads version 1, not 2',
    'target: [a, b]': 'line 1: target: it takes one value',
    'components: []': 'line 1: components: the list is empty',
    'map: site': 'line 1: map: it takes lines of NAME: PATH',
    'map: {site: }': 'line 1: map: site: the path is empty',
    'unknown_containers: maybe': 'line 1: unknown_containers: write true or false',
    'docker_host: engine.sock': 'line 1: docker_host: the engine must be on this host',
    'webhook_url: hook/SECRET': 'line 1: webhook_url: it must start with https://',
    'target: a\ntarget: b': 'line 2: ',
    '- a': 'line 1: expected lines of SETTING: VALUE',
    'applications:': 'line 1: applications: list each by name',
    'applications:\n  a: {target: t}': 'line 2: a: it needs a sticker of its own',
    'applications:\n  a: {sticker: s}\n  b: {sticker: ./s}': 'line 3: b: it needs a sticker',
    'applications:\n  a: {interval: 1m}': 'line 2: interval: it is for the whole host',
    'sticker: s\napplications:\n  a: {sticker: t}': 'line 1: sticker: move it under one of',
  };
  for (const [text, message] of Object.entries(mistakes)) {
    box.write('agent.yaml', text);
    assert.doesNotMatch(box.check().expect(2, `agent.yaml: ${message}`).stderr, /SECRET/);
  }
  box.check('--config', 'absent.yaml').expect(2, 'absent.yaml: cannot open');
});

test('the systemd units pass systemd-analyze verify, and are sandboxed', (t) => {
  const box = new Host(t);
  const names = fs.readdirSync(`${ROOT}/contrib/systemd`);
  // The units leave it to systemd to find the program, which is not installed here.
  const units = names.map((name) => box.path(box.write(`units/${name}`,
    fs.readFileSync(`${ROOT}/contrib/systemd/${name}`, 'utf8')
      .replace('ExecStart=relevi-', `ExecStart=${BIN}/relevi-`))));
  assert.equal(units.length, 4);
  assert.doesNotMatch(box.ok(['systemd-analyze', 'verify', '--man=no', units]).stderr, /relevi/);
  for (const unit of units.filter((name) => name.endsWith('.service'))) {
    box.ok(['systemd-analyze', 'security', '--offline=true', '--threshold=30', unit]);
  }
});

function systemCalls(box, name) {
  if (!name.startsWith('@')) return [name];
  return box.ok(['systemd-analyze', 'syscall-filter', name]).stdout.split('\n').slice(1)
    .map((line) => line.trim()).filter((line) => /^[@\w]/.test(line))
    .flatMap((line) => systemCalls(box, line));
}

test('a round of watch makes only the system calls that the units allow', (t) => {
  const box = new Host(t);
  box.shell('git init -q app; git -C app -c user.name=Pipeline -c user.email=ci@example.com ' +
    'commit -q --allow-empty -m first').expect(0);
  const commit = `git:${box.ok('git -C app rev-parse HEAD').stdout.trim()}`;
  box.release('v1', [box.directory('site', { a: 'a' }), { name: 'api', digest: hash('api') },
    { name: 'app', kind: 'git', digest: commit }]);
  box.apply('v1', '--map', 'site=site', '--map', 'app=app').expect(0);
  box.run(['strace', '-f', '-o', 'trace', 'relevi-agent', 'watch', PLACE, '--count', '1',
    '--metrics-file', 'relevi.prom'], { env: { ASAN_OPTIONS: 'exitcode=99:detect_leaks=0' } })
    .expect(3, 'engine.unavailable', '"uncheckedCount":1');
  const made = new Set(box.read('trace').match(/(?<=^\d+ +)\w+(?=\()/gm));
  assert.ok(made.has('connect'));
  for (const name of ['relevi-agent.service', 'relevi-agent-check.service']) {
    const [allowed, denied] = fs.readFileSync(`${ROOT}/contrib/systemd/${name}`, 'utf8')
      .match(/(?<=^SystemCallFilter=~?)@.*/gm)
      .map((line) => line.split(' ').flatMap((group) => systemCalls(box, group)));
    assert.deepEqual([...made].filter((call) => !allowed.includes(call) || denied.includes(call)),
      []);
  }
});
