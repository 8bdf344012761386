// The Debian packages, put on a copy of this machine by apt and dpkg as docs/install.md says.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { PROGRAMS } from './support/commands.js';
import { Machine } from './support/machine.js';
import { blocks } from './support/manual.js';
import { plainTest } from './support/plain.js';
import { ROOT, Sandbox } from './support/sandbox.js';

const UNITS = 'relevi-agent.service relevi-agent-check.timer relevi-server.service';
const KEPT = '/var/lib/relevi /var/lib/relevi-agent /var/stella /etc/relevi';

// Says that systemd is running, and writes down what it is asked.
const PRETEND_SYSTEMD = `mkdir -p /run/systemd/system; : > asked; cp /usr/bin/systemctl real-systemctl
  printf '#!/bin/sh\\necho "$*" >> /tmp/given/asked\\n' > /usr/bin/systemctl`;

function makeEvidence(box) {
  box.write('given/site/index.html', 'hello');
  box.init().ship('v1', 'prod', '--target', 'web-1', '--dir', 'site=given/site');
  box.shell('relevi export -o given/v1.tar.gz; cp trust.json given; cp -r .relevi given/ledger').expect(0);
}

plainTest('the packages', async (t) => {
  const [build, installAgent, installAll, fromSource, uninstall, help, ...unknown] =
    blocks('docs/install.md', 'sh');
  assert.deepEqual(unknown, []);
  const box = new Sandbox(t);
  const debs = box.path('given/build/deb');
  const deb = (name) => `${debs}/${fs.readdirSync(debs).find((file) => file.startsWith(`${name}_`))}`;
  box.shell(build, { cwd: ROOT, env: { DEBS: debs } }).expect(0);
  makeEvidence(box);
  const machine = await Machine.start(box);
  machine.shell(PRETEND_SYSTEMD).expect(0);
  const programs = () => machine.shell('cd /usr/bin; echo relevi*').stdout.trim();
  const leftIn = (folders) => machine.shell(`find ${folders} -name '*relevi*'`).expect(0).stdout;
  const asked = () => machine.shell('cat asked; : > asked').stdout;

  await t.test('need only what their own program does', () => {
    const needs = (name) => box.ok(['dpkg-deb', '--field', deb(name), 'Depends', 'Recommends']).stdout;
    const having = (pattern) => PROGRAMS.filter((name) => pattern.test(needs(name)));
    for (const store of [/libpq/, /sqlite/]) assert.deepEqual(having(store), ['relevi', 'relevi-server']);
    assert.deepEqual(having(/cairo|pango|relevi-pdf/), ['relevi-pdf']);
    assert.deepEqual(having(/curl/), ['relevi', 'relevi-agent', 'relevi-server']);
    assert.deepEqual(having(/git2/), ['relevi', 'relevi-agent']);
  });

  await t.test('come out the same at another time, in another zone and under another umask', () => {
    box.shell(`umask 077; make -j2 -C '${ROOT}' deb-relevi-agent deb-relevi-doc DEBS="$PWD/again"
      for file in again/*; do cmp "$file" "${debs}/\${file#*/}"; done`,
    { env: { TZ: 'Asia/Tokyo' } }).expect(0);
  });

  await t.test('the agent works alone', () => {
    machine.shell(installAgent).expect(0);
    assert.equal(programs(), 'relevi-agent');
    machine.shell(`relevi-agent apply v1.tar.gz --trust trust.json --target web-1 --map site=site
      relevi-agent check --trust trust.json; echo more >> site/index.html
      relevi-agent check --trust trust.json`).expect(1, /APPLIED.*CLEAN.*DRIFT/s);
    machine.shell('dpkg --purge relevi-agent').expect(0);
    assert.match(asked(), /stop .*relevi-agent\.service/);
  });

  await t.test('the verifier works alone, and says what a PDF needs', () => {
    machine.shell('dpkg --install build/deb/relevi-verify_*').expect(0);
    assert.equal(programs(), 'relevi-verify');
    const report = 'relevi-verify report v1.tar.gz --trust trust.json --type change_log -o';
    machine.shell(`relevi-verify replay v1.tar.gz --trust trust.json; ${report} a.html`).expect(0, 'VALID');
    machine.shell(`${report} a.pdf`).expect(3, 'relevi-pdf is missing; install it');
  });

  await t.test('the demo and the man pages work from them', () => {
    machine.shell(installAll).expect(0, /DENIED.*DRIFT.*INVALID.*== Done\./s);
    machine.shell(help).expect(0, 'RELEVI-DECIDE(1)', 'RELEVI_VERIFY(1)');
    assert.equal(machine.shell('dpkg --verify $(dpkg-query -Wf \'${Package} \' \'relevi*\')').stdout, '');
    machine.shell('zsh -fc \'autoload compinit; compinit -D; echo $_comps[relevi-agent]\'')
      .expect(0, '_relevi-agent');
  });

  await t.test('their programs are stripped and hardened', () => {
    for (const program of PROGRAMS) {
      const { stdout } = machine.shell(`readelf -dSW /usr/bin/${program}`).expect(0, /FLAGS_1.*NOW PIE/);
      assert.doesNotMatch(stdout, /\.symtab|\.debug_|RUNPATH/);
    }
  });

  await t.test('nothing is enabled or started, and an upgrade restarts only what runs', () => {
    assert.match(asked(), /^(--system daemon-reload\n)+$/);
    machine.shell(`./real-systemctl --root=/ is-enabled ${UNITS}`).expect(1, /^(disabled\n){3}$/);
    machine.shell('systemd-analyze verify --man=no /lib/systemd/system/relevi-*; id relevi').expect(0);
    machine.shell('dpkg --install build/deb/relevi-server_*').expect(0);
    assert.deepEqual(asked().match(/\S*(start|stop|enable) .*/g), ['try-restart relevi-server.service']);
  });

  await t.test('a purge leaves ledgers, keys, stickers and settings', () => {
    machine.shell(`./real-systemctl --root=/ enable ${UNITS}; cp -r ledger /var/lib/relevi
      mkdir -p ${KEPT}; cp trust.json /etc/relevi; cp trust.json /var/lib/relevi-agent`).expect(0);
    const kept = () => machine.shell(`id relevi; find ${KEPT} -type f | sort | xargs sha256sum`).expect(0);
    const before = kept().expect(0, 'ledger.sqlite', '/keys/', 'version.json').stdout;
    machine.shell('dpkg --purge $(dpkg-query -Wf \'${Package} \' \'relevi*\')').expect(0);
    assert.equal(kept().stdout, before);
    assert.equal(leftIn('/usr/bin /usr/share/{doc,man} /{etc,lib}/systemd'), '');
  });

  await t.test('the steps from source work too, and write nothing in the checkout', () => {
    const fromCheckout = (script) => machine.shell(`cd /tmp/checkout\n${script}`).expect(0);
    fromCheckout(`${fromSource} /usr/local/bin/relevi --version; userdel relevi`);
    fromCheckout(`${uninstall} id relevi`);
    assert.equal(leftIn('/usr/local/{bin,lib,share}'), '');
  });
});
