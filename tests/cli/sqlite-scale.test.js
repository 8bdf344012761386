// What a command reads of a SQLite ledger must not grow with it, and what must read all says so.
import assert from 'node:assert/strict';
import test from 'node:test';
import { IMAGE, TRACED } from './support/ledgers.js';
import { PastForge, forgePolicy } from './support/receipts.js';
import { REQUESTER, Sandbox } from './support/sandbox.js';

const POLICY = `version: 1
environments: {prod: {gates: []}}
actions: {migrate: {actors: [bot]}}
`;
const AUTHORIZE = 'authorize --actor bot --tool migrate --intent index';
const WRITE_LOCK = /l_type=(F_WRLCK|F_UNLCK), l_whence=SEEK_SET, l_start=120, l_len=1/;

test('among 2,000 records', async (t) => {
  const box = new Sandbox(t);
  const forge = new PastForge().daysAgo(20);
  forgePolicy(forge, POLICY);
  forge.ship('a', 'prod');
  forge.daysAgo(10);
  for (let i = 0; i < 1000; i++) forge.ship(`r${i}`, 'prod');
  forge.daysAgo(1).ship('z', 'prod');
  const [early, late] = [forge.records[3].createdAt, forge.records.at(-2).createdAt];
  const onTerminal = (command) => box.ok(['script', '-qec', `relevi ${command}`, '/dev/null'],
    { env: { NO_COLOR: '1' } }).stdout.replaceAll('\r\x1b[K', '|');
  box.write('key.pem', forge.key.privatePem, { mode: 0o600 });
  const imported = onTerminal(`import ${forge.write(box)} --key key.pem`);

  // How many pages it reads in all, and how many of them while it holds up other writers.
  function trace(command) {
    const words = Array.isArray(command) ? command : command.split(' ');
    box.ok(['strace', '-y', '-o', 'trace', '-e', 'trace=pread64,fcntl', 'relevi', words], TRACED);
    const pages = { all: 0, locked: 0 };
    let isLocked = false;
    for (const line of box.read('trace').split('\n')) {
      if (WRITE_LOCK.test(line)) isLocked = line.includes('F_WRLCK');
      if (!/^pread64.*ledger\.sqlite>/.test(line)) continue;
      pages.all++;
      pages.locked += isLocked;
    }
    return pages;
  }
  const few = trace('list').all / 10;

  await t.test('a policy that the look-ups hide is noticed behind a long history', () => {
    const copy = new Sandbox(t);
    copy.ok(['cp', '-a', box.path('.relevi'), '.']);
    copy.ok(['relevi', 'policy', 'set', copy.write('policy.yaml', `${POLICY}# changed\n`)]);
    copy.forceEdit('UPDATE records SET type = \'other\' WHERE sequence = 2006');
    copy.run(`relevi ${AUTHORIZE}`).expect(1, 'the look-up columns hide record 2006');
  });

  await t.test('the first authorize reads what followed the policy, but holds up no writer', () => {
    const { all, locked } = trace(AUTHORIZE);
    assert.ok(all > few && locked > 0 && locked < few, `${locked} of ${all} pages under the lock`);
  });

  await t.test('a brief period gives all of its records and no others', () => {
    assert.deepEqual(box.records('--env', 'prod', '--from', late), forge.records.slice(-2));
    assert.deepEqual(box.records('--to', early, '--last', '3'), forge.records.slice(1, 4));
    assert.deepEqual(box.records('--to', '2000-01-01'), []);
  });

  await t.test('nothing else scans the ledger', () => {
    const named = '--release a --env prod';
    for (const command of [AUTHORIZE, `record rollback ${named}`, 'show 3', 'attest 3', 'key list',
      ['decide', named.split(' '), '--requester', REQUESTER, '--idempotency-key', 'k'],
      ['decide', '--release', 'new', '--env', 'prod', '--requester', REQUESTER, IMAGE],
      'export --release a -o a.tar', `export --env prod --to ${early} -o a.tar`,
      'list --env prod --last 5', 'list --env prod --type rollback', `list --to ${early} --last 2`,
      `list --env prod --type deployment --from ${late}`]) {
      const { all } = trace(command);
      assert.ok(all > 0 && all < few, `${command} read ${all} pages`);
    }
  });

  await t.test('a long command shows its progress on a terminal, and then takes it away', () => {
    assert.match(imported, /^(\|+Checked \d000( of \d+)? records)+\|Imported/);
    for (const [command, answer] of
      [['verify', 'VALID'], ['export -o all.tar', 'Exported'], ['prune', 'PRUNED']]) {
      assert.match(onTerminal(command), new RegExp(`^(\\|Checked \\d000( of \\d+)? records)+\\|${answer}`));
    }
    assert.equal(box.ok('relevi prune --dry-run').stderr, '');
  });
});

test('a period is whole although the clock went back and forth', (t) => {
  const forge = new PastForge();
  [10, 30, 1, 12, 30, 11, 1].forEach((days, i) => forge.daysAgo(days).ship(`r${i}`, 'prod'));
  const box = forge.restore(new Sandbox(t));
  const period = ['--env', 'prod', '--from', forge.daysAgo(20).now, '--to', forge.daysAgo(5).now];
  const wanted = forge.records.filter(({ content }) => ['r0', 'r3', 'r5'].includes(content.release?.name));
  assert.deepEqual(box.records(...period), wanted);
  assert.deepEqual(box.records(...period, '--last', '3'), wanted.slice(-3));
  box.ok(['relevi', 'export', period, '-o', 'part.tar']);
  box.run('relevi-verify check part.tar --trust trust.json').expect(0, 'VALID: 7 records, 3 releases');
});
