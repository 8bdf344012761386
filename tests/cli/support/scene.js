// What the examples in --help and the manual take for granted: a ledger with a past, and its files.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { IMAGE, junitOf, policyOf, scanOf } from './policies.js';
import { Sandbox } from './sandbox.js';
import { Server, makeCertificate, makeToken } from './server.js';

const POLICY = `${policyOf('{type: tests, max_failed: 0, blocking: false}')}actions:
  migrate: {actors: [deploy-bot], scope: ["db:*"], gates: []}\n`;
const FILES = {
  'policy.yaml': POLICY,
  'public/index.html': 'hello',
  'srv/www/index.html': 'hello',
  'deploy.log': 'done\n',
  'tests.xml': junitOf(1),
  'todays-scan.json': scanOf([]),
  'decision.json': {
    release: { name: 'other-1', components: [{ name: 'api', digest: IMAGE[1].split('@')[1] }] },
    environment: { name: 'prod' },
    actors: { requester: { name: 'Developer', email: 'dev@example.com' } },
    decision: { result: 'allow' },
  },
};

// Record 12 is a decision, as the examples have it.
function makeHistory(box) {
  const site = ['--dir', 'site=public', '--target', 'web-1'];
  box.ok('relevi key rotate --key signing.pem');
  box.ok('relevi policy set policy.yaml');
  for (const release of ['shop-0.9', 'shop-1.0', 'shop-1.1', 'v1']) box.ship(release, 'prod', site);
  box.ok('relevi settings set --retention 1y');
  box.decide('v2', 'prod', site, '--attach', 'log=deploy.log').expect(0, /\b12\b/);
  box.record('deployment', 'v2', 'prod').expect(0);
}

export function makeScene(t) {
  const box = new Sandbox(t).init();
  for (const [name, data] of Object.entries(FILES)) box.write(name, data);
  for (const name of ['migrate', 'deploy.sh']) box.write(name, '#!/bin/sh\necho done\n', { mode: 0o755 });
  box.ok('openssl genpkey -algorithm ed25519 -out signing.pem');
  makeCertificate(box);
  makeHistory(box);
  box.shell(`relevi key export > trust.json; relevi checkpoint > checkpoint.json
    relevi show 12 --json > record.json; relevi report --type change_log -o report.json
    relevi export -o evidence.tar.gz
    for name in v2 backup 2026 2027; do cp evidence.tar.gz $name.tar.gz; done
    cp fullchain.pem audit.crt; mkdir -p etc/relevi var/stella var/lib; cp signing.pem etc/relevi`).expect(0);
  return box;
}

// A copy of the scene, in which the machine's paths and hosts stand for places of its own.
export class Stage extends Sandbox {
  constructor(t, scene) {
    super(t);
    this.t = t;
    this.swaps = [[/(?<![\w.])\/(srv|etc\/relevi|var\/stella|var\/lib|run\/secrets)\b/g, `${this.folder}$&`]];
    if (scene) fs.cpSync(scene.folder, this.folder, { recursive: true });
    this.configure('version: 1\n');
  }

  localize(text) {
    const local = this.swaps.reduce((result, [from, to]) => result.replaceAll(from, to), text);
    assert.doesNotMatch(local, /[/=@][\w.]*\.example(\.com)?[:/]|\/\/\w+\.example/, 'it names an outside host');
    return local;
  }

  // The agent's settings.
  configure(yaml, name = 'agent.yaml') {
    const places = 'sticker: /var/stella/version.json\nspool: /var/lib/spool\n';
    this.env.RELEVI_AGENT_CONFIG = this.path(this.write(name, this.localize(yaml + places)));
  }

  withoutLedger() {
    fs.rmSync(this.path('.relevi'), { recursive: true });
  }

  // Serves the ledger as relevi.example.com.
  serve() {
    const server = new Server(this.t, this,
      { flags: ['--listen', 'localhost:0', '--tls-cert', 'fullchain.pem', '--tls-key', 'tls.key'] });
    this.swaps.push([/relevi\.example\.com(:8420)?/g, `localhost:${server.port}`]);
    this.env.RELEVI_CA_FILE = this.env.CURL_CA_BUNDLE = this.path('fullchain.pem');
  }

  token(...given) {
    return makeToken(this, ...given);
  }

  // Gives the output of a script that must succeed. A watch stops after one check.
  async play(script, prelude = '') {
    const local = this.localize(script).replace(/relevi-agent watch(?!.*--count)/g, '$& --count 1');
    const { stdout, stderr } =
      (await this.start(['bash', '--norc', '-euo', 'pipefail', '-c', prelude + local])).expect(0);
    return stdout + stderr;
  }
}
