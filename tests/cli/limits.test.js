// What passes a stated limit is refused by name, in little memory, and nothing is recorded.
import assert from 'node:assert/strict';
import test from 'node:test';
import { gzip, MIB, run, tarMember, zip } from './support/archives.js';
import { Fleet } from './support/fleet.js';
import { Forge } from './support/forge.js';
import { HOSTILE, manyGenuine, scriptFor } from './support/hostile.js';
import { Sandbox, SANITIZED } from './support/sandbox.js';
import { check } from './support/verdicts.js';

for (const [kind, cases] of Object.entries(HOSTILE)) {
  test(`limits of ${kind}`, async (t) => {
    const box = new Sandbox(t).init();
    for (const hostile of cases) {
      await t.test(hostile.name, () => {
        if (hostile.make) box.write('input', hostile.make());
        // AddressSanitizer reserves terabytes of address space.
        box.shell(scriptFor(hostile, { capsMemory: !SANITIZED })).expect(hostile.status, hostile.message);
      });
    }
    assert.equal(box.records().length, 1);
  });
}

// Like reports that differ in a few bytes, so that no ratio can tell evidence from a bomb.
test('sound evidence is valid however well it compresses', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  box.write('trust.json', forge.key.pem);
  box.write('bundle', manyGenuine(2, 16, forge));
  check(box, 'bundle', '--since', 'bundle').expect(0, 'VALID: 1 record, 0 releases, 2 attachments');
});

test('a bundle that was zipped with bzip2 or LZMA is valid', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  box.write('trust.json', forge.key.pem);
  forge.write(box);
  for (const method of ['BZIP2', 'LZMA']) {
    box.ok(['python3', '-c', `import zipfile
with zipfile.ZipFile('b.zip', 'w', zipfile.ZIP_${method}) as made:
    for name in 'manifest.json', 'records.jsonl': made.write('bundle/' + name)`]);
    check(box, 'b.zip').expect(0, 'VALID: 1 record');
  }
});

const PAST_CAP =
  'the bundle unpacks to more than the limit of 1 MiB; raise --max-unpacked if you expect that';

test('--max-unpacked holds for every container and every command that reads one', (t) => {
  const box = new Sandbox(t).init();
  const halves = ['a', 'b'].flatMap((name) => ['--attach', `sbom=${box.write(name, name.repeat(6e5))}`]);
  box.ship('v1', 'prod', '--target', 'h', '--file', 'app=trust.json', halves);
  for (const name of ['b.tar.gz', 'b.zip']) box.ok(`relevi export -o ${name}`);
  box.shell('mkdir b.d && tar xf b.tar.gz -C b.d').expect(0);

  for (const name of ['b.tar.gz', 'b.zip', 'b.d']) {
    check(box, name, '--max-unpacked', '1').expect(2, `${name}: ${PAST_CAP}`);
    check(box, name, '--max-unpacked', '2').expect(0, 'VALID');
  }
  box.shell('cat b.tar.gz | relevi-verify check - --trust trust.json --max-unpacked 1').expect(2, PAST_CAP);
  for (const command of [
    ...['replay', 'timeline', 'report --type change_log --format json -o out']
      .map((words) => `relevi-verify ${words} b.tar.gz --trust trust.json`),
    'relevi import b.tar.gz --trust trust.json --ledger copy',
    'relevi export --since b.tar.gz -o out',
    'relevi-agent apply b.tar.gz --trust trust.json --target h --sticker version.json',
  ]) {
    box.run(`${command} --max-unpacked 1`).expect(2, PAST_CAP);
    box.run(`${command} --max-unpacked 0`).expect(2, '--max-unpacked: give a number of MiB from 1 to');
    assert.deepEqual(['out', 'copy', 'version.json'].filter((name) => box.exists(name)), []);
    box.ok(`${command} --max-unpacked 2`);
    box.shell('rm -rf out copy');
  }
  for (const bad of ['1G', '', '1000000001']) {
    check(box, 'b.zip', '--max-unpacked', bad).expect(2, '--max-unpacked');
  }
});

test('a zip that understates its size does not pass --max-unpacked', (t) => {
  const box = new Sandbox(t).init();
  const bytes = zip([`attachments/sha256/${'0'.repeat(64)}`], [run('\0', 64)]);
  bytes.writeUInt32LE(1, 22);
  bytes.writeUInt32LE(1, bytes.lastIndexOf('PK\x01\x02') + 24);
  check(box, box.write('b.zip', bytes), '--max-unpacked', '1').expect(2, PAST_CAP);
});

test('--max-unpacked holds for what a server sends, and hides no drift that was proved', async (t) => {
  const fleet = new Fleet(t);
  fleet.ship('v1');
  const agent = await fleet.agent(fleet.server.url, 'max_unpacked: 1').install('v1');
  const facts = Array.from({ length: 12 }, (_, i) => ['--fact', `f${i}=${'x'.repeat(100_000)}`]);
  fleet.ship('v2', { flags: facts.flat() });

  (await agent.do('apply')).expect(2, PAST_CAP);
  (await agent.do('check')).expect(3, /spool.unusable[^]*limit of 1 MiB/);
  (await agent.do('check', '--max-unpacked', '9')).expect(1, 'sticker.superseded');
  (await agent.do('check')).expect(1, 'sticker.superseded');
  fleet.box.run('relevi verify --max-unpacked 1', { env: fleet.server.env(fleet.admin) })
    .expect(2, `the server's bundle: ${PAST_CAP}`);
});

// AddressSanitizer cannot start under a cap on memory.
test('a line that needs more memory than there is gets no verdict', { skip: SANITIZED }, (t) => {
  const box = new Sandbox(t).init();
  box.write('input', gzip(tarMember('records.jsonl', [`[${'"",'.repeat(5 * MIB)}0]`])));
  const command = 'relevi-verify check input --trust trust.json';
  assert.equal(box.shell(scriptFor({ command, memory: 256 })).expect(3, 'out of memory').stdout, '');
});

test('text that only looks like a YAML directive is not counted as one', (t) => {
  const box = new Sandbox(t);
  box.write('p.yaml', `${'# image:%TAG%\n'.repeat(1001)}version: 1\nenvironments: {}\n`);
  box.ok('relevi policy check p.yaml');
});
