import assert from 'node:assert/strict';
import test from 'node:test';
import canonicalize from 'canonicalize';
import { SANITIZED, Sandbox, savedForms, seededRandom } from './support/sandbox.js';

const canon = (box, input) => box.run('relevi-verify canon', { input });

function assertSameNumbers(box, numbers) {
  const input = `[${numbers.map((number) => number.toExponential(20))}]`;
  assert.deepEqual(canon(box, input).expect(0).stdout.slice(1, -1).split(','), numbers.map(String));
}

test('numbers are spelled as ECMAScript spells them', (t) => {
  const input = '[1e20,1E21,0.00001,1e-7,-0,1.0,4.50,1e23,5e-324,100000000000000000000]';
  assert.equal(canon(new Sandbox(t), input).expect(0).stdout,
    '[100000000000000000000,1e+21,0.00001,1e-7,0,1,4.5,1e+23,5e-324,100000000000000000000]');
});

test('every power of two, and its neighbours, agrees with Node', (t) => {
  const powers = Array.from({ length: 2098 }, (_, i) => 2 ** (i - 1074));
  assertSameNumbers(new Sandbox(t),
    powers.flatMap((power) => [power, power * (1 + 2 ** -52), power * (1 - 2 ** -53)]));
});

test('random doubles agree with Node', (t) => {
  const random = seededRandom(8785);
  const bytes = Uint8Array.from({ length: 8 * 20_000 }, () => random() * 256);
  const decimals = Array.from({ length: 20_000 }, (_, i) =>
    Number((random() * 10 ** (i % 34 - 10)).toPrecision(1 + i % 17)));
  assertSameNumbers(new Sandbox(t),
    [...new Float64Array(bytes.buffer), ...decimals].filter(Number.isFinite));
});

test('members sort by UTF-16 code units, and strings keep all but the needed escapes', (t) => {
  const pieces = ['', 'a', 'A', '1', '\x7f', '\x80', 'é', '\ud7ff', '\ue000', '\uffff', '😀', '\n'];
  const keys = pieces.flatMap((first) => pieces.map((second) => first + second));
  const value = Object.fromEntries(keys.map((key) => [key, `\0\b\t\f\r\x1f"\\/\u2028${key}`]));
  assert.equal(canon(new Sandbox(t), JSON.stringify(value)).expect(0).stdout, canonicalize(value));
});

test('objects within objects are sorted, however many members they have together', (t) => {
  const nest = (width, depth) => Object.fromEntries(Array.from({ length: width }, (_, i) =>
    [`m${width - i}`, depth > 0 && i === width >> 1 ? nest(width, depth - 1) : depth]));
  const value = Array.from({ length: 100 }, (_, width) => nest(width, 3));
  assert.equal(canon(new Sandbox(t), JSON.stringify(value)).expect(0).stdout, canonicalize(value));
});

test('the deepest JSON needs little stack', (t) => {
  const input = `${'{"a":'.repeat(2047)}0${'}'.repeat(2047)}`;
  const limited = SANITIZED ? '' : 'ulimit -s 512;';
  assert.equal(new Sandbox(t).shell(`${limited} relevi-verify canon`, { input }).expect(0).stdout, input);
});

test('scalars stand alone', (t) => {
  const box = new Sandbox(t);
  for (const text of ['null', 'true', '"x"', '7']) {
    assert.equal(canon(box, ` ${text}\n`).expect(0).stdout, text);
  }
});

test('the way a file was saved does not matter', (t) => {
  const box = new Sandbox(t);
  for (const bytes of Object.values(savedForms('{\n "b": "😀é",\n "a": 1\n}\n'))) {
    assert.equal(box.ok(['relevi-verify', 'canon', box.write('in.json', bytes)]).stdout,
      '{"a":1,"b":"😀é"}');
  }
});

test('what has no canonical form is refused with its place and cause', (t) => {
  const box = new Sandbox(t);
  for (const [input, message] of [
    ['{"run":1,\n"ru\\u006E":2}', /line 2.*duplicate object key/],
    ['"\\ud800"', 'invalid Unicode'],
    ['1e999', 'overflow'],
    ['{} {}', 'end of file expected'],
    ['{"run":1,"run":2}', 'duplicate object key'],
    ['[01]', 'invalid token'],
    ['[1,]', 'unexpected token'],
    ['[1 2]', "']' expected"],
    ['{"a" 1}', "':' expected"],
    ['"longer than eight\tbytes"', 'control character'],
    ['"\\x"', 'invalid escape'],
    [`${'['.repeat(2049)}${']'.repeat(2049)}`, 'limit of 2048 levels'],
    ['{"a\\u0000":1}', 'a member name holds \\u0000'],
    ['', 'empty'],
    [Buffer.from('\n"caf\xe9"', 'latin1'), 'line 2: byte 0xE9 is not UTF-8'],
    [Buffer.from('\ufeff{}', 'utf16le').subarray(0, 5), 'UTF-16LE but is damaged'],
  ]) {
    assert.equal(canon(box, input).expect(2, 'standard input', message).stdout, '');
  }
});
