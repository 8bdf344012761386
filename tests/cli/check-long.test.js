// Past its first lines a bundle is examined ahead, on other threads. That must change no answer.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import fs from 'node:fs';
import test from 'node:test';
import { Forge, Key, hash, hashJson, omitted } from './support/forge.js';
import { SANITIZED, Sandbox } from './support/sandbox.js';
import { assertInvalid, assertProblems, check } from './support/verdicts.js';

const [, CORE] = /Cpus_allowed_list:\s*(\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'));
const ONE_CORE = ['taskset', '-c', CORE];
const checkUnder = (box, wrapper, bundle) =>
  box.run([wrapper, 'relevi-verify', 'check', bundle, '--trust', 'trust.json', '--json']);

function shipUntil(forge, size) {
  while (forge.records.length < size) forge.ship(`shop-${forge.records.length}`, 'prod');
}

// `middle` adds records from sequence 201 on, where the threads are at work.
function history(box, middle = () => {}, size = 400) {
  const forge = new Forge();
  shipUntil(forge, 200);
  middle(forge);
  shipUntil(forge, size);
  box.write('trust.json', forge.firstKey.pem);
  forge.write(box);
  return forge;
}

// `timeline` keeps the records that it is shown, so it takes another way through the check.
function assertRefused(box, problems) {
  assertInvalid(box, problems);
  box.run('relevi-verify timeline bundle --trust trust.json').expect(1, problems[0].split(' ').at(-1));
}

test('a long bundle', async (t) => {
  const box = new Sandbox(t);

  await t.test('is valid through rotations, long lines and gaps, on one core as on all', () => {
    const forge = history(box, (middle) => {
      for (const algorithm of ['ES256', 'RS256', 'Ed25519']) {
        middle.changeKey('rotate', new Key(algorithm));
        shipUntil(middle, middle.records.length + 100);
        middle.append('note', { text: 'é\n'.repeat(40_000) });
      }
    }, 600);
    const verdict = check(box, 'bundle', '--json').expect(0);
    assert.deepEqual(verdict.json.packets.map((mark) => mark.sequence), forge.records.map((_, i) => i));
    assert.equal(checkUnder(box, ONE_CORE, 'bundle').expect(0).stdout, verdict.stdout);

    const lines = forge.records.map((record, i) =>
      (record.packetType === 'note' ? omitted(forge.records, i) : record));
    const manifest = forge.manifest({ lines, scope: { environment: 'prod' } });
    forge.write(box, 'bundle', { lines, manifest });
    check(box).expect(0, `VALID: ${lines.length - 3} records`);
  });

  await t.test('with a wrong signature in any place of a batch, or on its last line, is invalid', () => {
    const forge = history(box);
    const wrong = [63, 64, 65, ...Array.from({ length: 17 }, (_, i) => 100 + i * 9), 400];
    for (const i of wrong) forge.records[i].signature = forge.records[1].signature;
    forge.write(box);
    assertRefused(box, wrong.map((i) => `record ${i} signature.invalid`));
  });

  await t.test('with records by the key that was in force a moment earlier is invalid', () => {
    history(box, (forge) => {
      forge.changeKey('rotate', new Key());
      for (let i = 0; i < 20; i++) forge.append('note', {}, forge.firstKey);
    });
    assertRefused(box, Array.from({ length: 20 }, (_, i) => `record ${202 + i} signature.wrong_key`));
  });

  const faults = {
    'content.hash_mismatch': (forge) => {
      forge.decide('a', 'prod').content.actors.requester.name = 'Other';
    },
    'envelope.mismatch': (forge) => {
      forge.decide('a', 'prod').createdAt = '2020-01-01T00:00:00.000Z';
    },
    'content.inputs_hash': (forge) => forge.decide('a', 'prod', (content) => {
      content.inputsHash = hashJson({});
    }),
    'content.malformed': (forge) => forge.append('retention'),
    'record.wrong_tenant': (forge) => forge.decide('a', 'prod', (content) => {
      content.tenantId = crypto.randomUUID();
    }),
    'record.repeated': (forge) => forge.append('note', { id: forge.records[150].id }),
    'key.misplaced': (forge) => forge.changeKey('create', forge.key),
    'chain.broken': (forge) => forge.decide('shop-151', 'prod', (content) => {
      content.previousEvidenceId = content.previousEvidenceHash = null;
    }),
    'decision.mismatch': (forge) => forge.deploy(forge.records[151], (content) => {
      content.promotionId = crypto.randomUUID();
    }),
  };
  for (const [code, add] of Object.entries(faults)) {
    await t.test(`is held to the rule behind ${code}`, () => {
      history(box, add, 260);
      assertRefused(box, [`record 201 ${code}`]);
    });
  }

  await t.test('with a duplicate key is invalid, and is checked to its end', () => {
    const forge = history(box, (middle) => middle.append('note', { text: 'a' }));
    forge.records.at(-1).signature = forge.records[1].signature;
    const lines = forge.records.map((record) =>
      JSON.stringify(record).replace('"text":"a"', '"text":"b","text":"a"'));
    forge.write(box, 'bundle', { lines });
    assertInvalid(box, ['record 201 record.malformed', `record ${lines.length - 1} signature.invalid`,
      'manifest tree.root_mismatch', 'manifest manifest.records_mismatch']);
  });

  await t.test('names the lines that waited before a member that must not be there', () => {
    const forge = history(box);
    forge.records[400].signature = forge.records[1].signature;
    forge.write(box);
    box.write('bundle/stray', '');
    box.ok('tar -cf b.tar -C bundle records.jsonl stray manifest.json');
    check(box, 'b.tar').expect(1, /record 400: .*signature.invalid\]\n.*bundle.unexpected_member/);
  });

  await t.test('has its problems in the order of its members', () => {
    const forge = history(box, () => {}, 200);
    forge.records[200].signature = forge.records[1].signature;
    forge.write(box, 'bundle', { manifest: {} });
    const attachment = box.write(`bundle/attachments/sha256/${'0'.repeat(64)}`, '').slice('bundle/'.length);
    const names = { 'manifest.json': 'manifest', [attachment]: 'attachments' };
    for (const members of [Object.keys(names), Object.keys(names).reverse()]) {
      box.ok(['tar', '-cf', 'b.tar', '-C', 'bundle', 'records.jsonl', members]);
      assert.deepEqual(check(box, 'b.tar', '--json').expect(1, '"valid": false').json.problems
        .map(({ where }) => where), ['record 200', ...members.map((member) => names[member])]);
    }
  });

  await t.test('is replayed with values from records that are long past', () => {
    const yaml = 'version: 1\nenvironments: {prod: {gates: []}}\n';
    const policy = { bundleHash: hash(yaml), bundleYaml: yaml };
    // More lines follow it than can wait at once, and none of their decisions was made under it.
    history(box, (forge) => forge.append('policy_change', { policy }), 602);
    const { mismatches } = box.run('relevi-verify replay bundle --trust trust.json --json')
      .expect(1, 'policySnapshot.bundleHash').json;
    assert.deepEqual(mismatches.map(({ differences }) => differences[0].replayed),
      Array(200).fill(hash(yaml)));
  });

  await t.test('that turns to rubbish stops after 1,000 problems, wherever the reader is by then', () => {
    const forge = history(box);
    // While the line that is one too many still waits, the lines end, or a long one or many follow.
    for (const rest of [[], ['x'.repeat(70_000)], Array(4000).fill('x')]) {
      forge.write(box, 'bundle', { lines: [...forge.records, ...Array(1000).fill('x'), ...rest] });
      box.ok('tar -cf b.tar -C bundle records.jsonl manifest.json');
      for (const wrapper of [[], ONE_CORE]) {
        const { problems } = checkUnder(box, wrapper, 'b.tar').expect(1, 'check.too_many_problems').json;
        assert.equal(problems.at(-1).message,
          'records.jsonl: too many problems; line 1401 and those after it were not checked');
      }
    }
  });

  await t.test('is checked whole after one damaged attachment, however large, but not after two', () => {
    const forge = history(box, () => {}, 70);
    const damage = (count) => {
      const name = forge.attach(`${count}`).replace(':', '/');
      box.write('bundle/manifest.json', forge.manifest());
      box.write(`bundle/attachments/${name}`, Buffer.alloc(17 << 20));
      box.ok('tar -cf b.tar -C bundle attachments records.jsonl manifest.json');
      return check(box, 'b.tar', '--json');
    };
    const damaged = 'attachments attachment.hash_mismatch';
    assert.equal(assertProblems(damage(1), [damaged]).packets.length, forge.records.length);
    assertProblems(damage(2), [damaged, damaged, 'bundle check.too_many_problems']);
  });

  await t.test('is imported and exported whole and in order', () => {
    const forge = history(box, (middle) => middle.append('note', { text: 'x'.repeat(100_000) }));
    box.write('key.pem', forge.key.privatePem, { mode: 0o600 });
    box.ok('relevi import bundle --trust trust.json --key key.pem');
    box.ok('relevi export -o again.tar');
    const lines = box.ok('tar -xOf again.tar records.jsonl').stdout.trimEnd().split('\n');
    assert.deepEqual(lines.map((line) => JSON.parse(line)), forge.records);
  });

  await t.test('shows its progress on a terminal, and takes it away before the answer', () => {
    history(box, (forge) => {
      while (forge.records.length < 1100) forge.append('note');
    });
    box.ok('tar -cf first.tar -C bundle manifest.json records.jsonl');
    box.ok('tar -cf last.tar -C bundle records.jsonl manifest.json');
    const shown = (bundle, env) => box.ok(['script', '-qec',
      `relevi-verify check ${bundle} --trust trust.json`, '/dev/null'], { env: { NO_COLOR: '1', ...env } })
      .stdout.replaceAll('\r\x1b[K', '|');
    assert.match(shown('first.tar'), /^\|Checked 1000 of 1100 records\|VALID/);
    assert.match(shown('last.tar'), /^\|Checked 1000 records\|VALID/);
    assert.match(shown('first.tar', { TERM: 'dumb' }), /^VALID/);
    assert.equal(check(box).expect(0).stderr, '');
  });
});

test('a long bundle is checked in little memory', (t) => {
  const box = new Sandbox(t);
  const forge = history(box, () => {}, 200);
  // AddressSanitizer reserves terabytes.
  const checkWithin = (mib) => box.shell(`${SANITIZED ? '' : `ulimit -s 8192 -d ${mib * 1024};`}
    relevi-verify check bundle --trust trust.json --json`);

  // Under one of these limits a thread's stack would fit, and leave too little for the rest.
  for (const mib of SANITIZED ? [] : [8, 9, 10, 11, 12]) checkWithin(mib).expect(0);

  // Each of these lines takes 5 MiB, and ends a batch of 64 KiB in another place than the last.
  const dense = JSON.stringify(Array(21_000).fill({}));
  const batch = (size) =>
    ['x'.repeat(65_536 - dense.length - (size - 2)), ...Array(size - 2).fill('x'), dense];
  const lines = [8, 7, 6, 5, 4, 3, 2].flatMap((size) => Array(4).fill(batch(size)).flat());
  forge.write(box, 'bundle', { lines: [...forge.records.slice(0, 64), ...lines] });
  assert.equal(checkWithin(64).expect(1, 'record.malformed').json.packets.length, 64 + lines.length);
});

test('an Ed25519 signature has one spelling', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  const order = 2n ** 252n + 27742317777372353535851937790883648493n;
  const plusOrder = (s) => Buffer.from((BigInt(`0x${Buffer.from(s).reverse().toString('hex')}`) + order)
    .toString(16).padStart(64, '0'), 'hex').reverse();
  for (const respell of [
    (bytes) => [bytes, Buffer.alloc(1)],
    (bytes) => [bytes.subarray(0, -1)],
    (bytes) => [bytes.subarray(0, 32), plusOrder(bytes.subarray(32))],
  ]) {
    const record = forge.append('note');
    record.signature = Buffer.concat(respell(Buffer.from(record.signature, 'base64'))).toString('base64');
  }
  box.write('trust.json', forge.key.pem);
  forge.write(box);
  assertInvalid(box, [1, 2, 3].map((i) => `record ${i} signature.invalid`));
});

test('nothing is valid under an Ed25519 key for which anyone can sign', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  // The neutral point, with which R = that point and S = 0 satisfy the equation for every message.
  const neutral = Buffer.concat([Buffer.from([1]), Buffer.alloc(31)]);
  const der = Buffer.concat([forge.key.der.subarray(0, -32), neutral]);
  const weak = { algorithm: 'Ed25519', der, ref: hash(der),
    sign: () => Buffer.concat([neutral, Buffer.alloc(32)]).toString('base64') };
  box.write('trust.json', forge.key.pem);
  forge.changeKey('rotate', weak);
  forge.append('note');
  forge.write(box);
  assertInvalid(box, ['record 2 signature.invalid', 'manifest signature.invalid']);
});
