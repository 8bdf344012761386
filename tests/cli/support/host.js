// A sandbox that is a deploy target. The agent's settings, sticker and engine are all inside it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { Forge, hash } from './forge.js';
import { BIN, Sandbox } from './sandbox.js';

export const STICKER = 'host/version.json';
export const STORE = `${STICKER}.d`;
export const TARGET = 'prod-1';
export const PLACE = ['--trust', 'trust.pem', '--sticker', STICKER];
const NOBODY = 65534;

export class Host extends Sandbox {
  constructor(t) {
    super(t);
    this.forge = new Forge();
    this.write('trust.pem', this.forge.key.pem);
    this.env.RELEVI_AGENT_CONFIG = this.path(this.write('agent.yaml', 'version: 1'));
    this.env.DOCKER_HOST = `unix://${this.path('engine.sock')}`;
  }

  // Writes `files` into the folder `name`, and gives the component that they make.
  directory(name, files, more = {}) {
    const paths = Object.keys(files).sort();
    for (const path of paths) this.write(`${name}/${path}`, files[path]);
    const listing = paths.map((path) => `f ${hash(files[path]).slice(7)} ${path}\n`).join('');
    if (!this.forge.attachments.includes(listing)) this.forge.attach(listing);
    return { name, kind: 'directory', digest: hash(listing), ...more };
  }

  // Signs a deployment to prod, and writes the ledger so far as a bundle with the release's name.
  release(name, components, edit = () => {}) {
    const packet = this.forge.ship(name, 'prod', (content) => {
      content.release.components = components;
      edit(content);
    });
    this.forge.write(this, name);
    return packet;
  }

  // A release of the folder "site", whose one page holds the release's name.
  site(name, edit) {
    return this.release(name, [this.directory('site', { 'index.html': name })], edit);
  }

  agent(command, ...flags) {
    return this.run(['relevi-agent', command, PLACE, flags]);
  }

  apply(bundle, ...flags) {
    return this.agent('apply', bundle, '--target', TARGET, flags);
  }

  // Signs and applies one component, which is at the path of its name.
  install(component, release = 'v1') {
    this.release(release, [component]);
    this.apply(release, component.kind ? ['--map', `${component.name}=${component.name}`] : [])
      .expect(0, 'APPLIED');
    return this;
  }

  check(...flags) {
    return this.agent('check', flags);
  }

  // Root reads everything, so a test of permissions runs a copy of the agent as another user.
  checkUnprivileged() {
    fs.chmodSync(this.folder, 0o755);
    fs.copyFileSync(`${BIN}/relevi-agent`, this.path('agent-copy'));
    return this.run([this.path('agent-copy'), 'check', PLACE, '--json'],
      process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {});
  }

  // Asserts the exit status of a check and all of its findings.
  expectFindings(status, expected, ...flags) {
    return assertFindings(this.check('--json', flags), status, expected);
  }

  remove(name) {
    fs.rmSync(this.path(name), { recursive: true });
  }

  list(folder) {
    return fs.readdirSync(this.path(folder)).sort();
  }

  get sticker() {
    return JSON.parse(this.read(STICKER));
  }

  stored(packet, ending) {
    return `${STORE}/${packet.contentHash.slice(7)}${ending}`;
  }

  edit(name, change) {
    const value = JSON.parse(this.read(name));
    change(value);
    this.write(name, value);
  }
}

// Each of `expected` is [code, subject, expected, actual], or the start of that.
export function assertFindings(result, status, expected) {
  const word = { 0: 'clean', 1: 'drift', 3: 'unchecked' }[status];
  const report = result.expect(status, `"status": "${word}"`).json;
  const found = report.findings.map((finding, i) =>
    [finding.code, finding.subject, finding.expected, finding.actual]
      .slice(0, expected[i]?.length));
  assert.deepEqual(found, expected);
  assert.equal(report.status, word);
  return report;
}
