// Inputs past each stated limit, for the tests and for whoever times their refusal.
//
// A case has `make`, which gives the bytes of the file "input", or else `pipe`, a shell command
// whose endless output is standard input. Its `command` runs in a folder with a ledger and
// trust.json, and must end with `status` and `message` in `memory` MiB of address space.
import crypto from 'node:crypto';
import { gzip, MIB, run, tarHeader, tarMember, zip, zstd } from './archives.js';
import { Forge, hash } from './forge.js';

const DIGEST = `sha256:${'1'.repeat(64)}`;
const CHECK = 'relevi-verify check input --trust trust.json';
const CHECK_JSON = `${CHECK} --json`;
const TOO_MANY = '"code": "check.too_many_problems"';
const WRONG_NAME = 'does not hash to its name';
const SINCE = 'relevi verify --since input';
const IMPORT = 'relevi import input --trust trust.json --ledger copy';
const APPLY = 'relevi-agent apply input --trust trust.json --target h --sticker version.json';
const CHECK_PIPE = 'relevi-verify check - --trust trust.json';
const DECIDE = 'relevi decide --release r --env prod --requester ci@example.com ' +
  `--image api=registry.example/api@${DIGEST}`;
const SIGN = 'relevi sign input --type release_decision';

const times = (count, item) => Array.from({ length: count }, (_, i) => item(i));
const attachment = (i) => `attachments/sha256/${String(i).padStart(64, '0')}`;
const refused = (name, command, message, make, more) =>
  ({ name, command, message, make, status: 2, memory: 256, ...more });

const packet = (members) => JSON.stringify({
  release: { name: 'r', components: [{ name: 'api', digest: DIGEST }] }, environment: { name: 'prod' },
  actors: { requester: { name: 'Pipeline' }, approvers: [] },
  decision: { result: 'allow', reasons: [], gates: [] }, ...members,
});
const records = (...parts) => zstd(tarMember('records.jsonl', parts));

const size = [
  refused('a record of 9 MiB to sign', SIGN, 'limit of 8 MiB',
    () => packet({ log: 'x'.repeat(9 * MIB) })),
  refused('a line of 1 GiB', CHECK, 'line 1: longer than the limit of 16 MiB',
    () => records(run('x', 1024))),
  refused('a line of 1 GiB, for --since', SINCE, 'line 1: longer than the limit of 16 MiB',
    () => records(run('x', 1024))),
  refused('1 GiB of blank lines', CHECK, 'longer than the limit of 16 MiB',
    () => records(run('\n', 1024))),
  refused('a manifest of 1 GiB', CHECK, 'manifest.json: larger than the limit of 16 MiB',
    () => zstd(tarMember('manifest.json', [run(' ', 1024)]))),
  refused('a million lines that are no records', CHECK_JSON, TOO_MANY,
    () => gzip(tarMember('records.jsonl', ['x\n'.repeat(1e6)])), { status: 1 }),
  refused('400 lines of 15 MiB that are no records', CHECK_JSON, TOO_MANY,
    () => records(...times(400, () => [run('x', 15), '\n']).flat()), { status: 1 }),
  refused('5 million empty objects in a line', CHECK, 'more objects and arrays than the limit',
    () => gzip(tarMember('records.jsonl', [`[${'{},'.repeat(5e6)}0]`])), { status: 1 }),
  refused('an endless trust file', 'relevi-verify check input --trust /dev/zero',
    'larger than the limit of 1 MiB', () => ''),
  refused('a policy of 2 MiB', 'relevi policy check input', 'input: larger than the limit of 1 MiB',
    () => '#'.repeat(2 * MIB)),
];

const nesting = [
  refused('a record of 65 levels to sign', SIGN, 'limit of 64 levels',
    () => packet({ deep: JSON.parse('['.repeat(64) + ']'.repeat(64)) })),
  refused('JSON of 100,000 levels', 'relevi-verify canon input', 'limit of 2048 levels',
    () => '['.repeat(100_000)),
  refused('a line of 100,000 levels', CHECK, 'limit of 2048 levels',
    () => records('['.repeat(100_000)), { status: 1 }),
  refused('a scan of 100,000 levels', `${DECIDE} --scan input`, 'limit of 2048 levels',
    () => '{"a":'.repeat(100_000)),
  refused('XML of a million levels', `${DECIDE} --junit input`, 'limit of 256 levels',
    () => '<testsuite>'.repeat(1e6)),
  refused('YAML of a million levels', 'relevi policy check input', 'limit of 32 levels',
    () => '['.repeat(1e6)),
];

const aliases = () =>
  times(9, (i) => `a${i}: &a${i} [${Array(9).fill(i ? `*a${i - 1}` : 'x')}]\n`).join('');
const entities = () => `<!DOCTYPE testsuite [<!ENTITY e0 "x">${times(9, (i) =>
  `<!ENTITY e${i + 1} "${`&e${i};`.repeat(10)}">`).join('')}]><testsuite>&e9;</testsuite>`;
const sharedRule = () => JSON.stringify({ version: '2.1.0', runs: [{
  tool: { driver: { name: 'grype', rules: [{ id: 'a', help: { text: 'x\n'.repeat(4 * MIB) } }] } },
  results: [...times(60_000, () => ({ ruleId: 'a' })), { ruleId: 'x'.repeat(1025) }],
}] });

const expansion = [
  refused('aliases in a policy', 'relevi policy check input', 'limit of 100000 values', aliases),
  refused('aliases in a request', 'relevi decide --request input', 'limit of 100000 values', aliases),
  refused('aliases in the agent\'s settings', 'relevi-agent status --config input',
    'limit of 100000 values', aliases),
  refused('aliases of a long text', 'relevi policy check input', 'limit of 100000 values',
    () => `a: &a ${'x'.repeat(500_000)}\nb: [${Array(99).fill('*a')}]`),
  refused('70,000 YAML directives', 'relevi policy check input', 'limit of 1000 %TAG directives',
    () => `${times(70_000, (i) => `%TAG !${i.toString(36)}! x\n`).join('')}---\n`),
  refused('a SARIF rule of 8 MiB with 60,000 results', `${DECIDE} --scan input`,
    'longer than the limit of 1024 bytes', sharedRule),
  refused('XML entities', `${DECIDE} --junit input`, 'may have no DTD or entities', entities),
];

const attachments = [
  refused('an endless attachment', `${DECIDE} --attach sbom=/dev/zero`,
    'larger than the limit of 256 MiB', () => '', { memory: 768 }),
  ...Object.entries({
    'tar.gz': () => gzip(tarMember(attachment(0), [run('\0', 1024)])),
    'tar.zst': () => zstd(tarMember(attachment(0), [run('\0', 1024)])),
    zip: () => zip([attachment(0)], [run('\0', 1024)]),
  }).map(([format, make]) => refused(`an attachment of 1 GiB in a ${format}`, CHECK,
    'larger than the limit of 256 MiB', make)),
  refused('an attachment of 1 GiB, for --since', SINCE, 'larger than the limit of 256 MiB',
    () => zstd(tarMember(attachment(0), [run('\0', 1024)]))),
];

const GZIP_WITH_NAME = Buffer.from([0x1f, 0x8b, 8, 8, 0, 0, 0, 0, 0, 3]);
const printf = (bytes) => `printf '${[...bytes].map((byte) => `\\${byte.toString(8)}`).join('')}'`;
const manyLarge = () => zstd(times(100, (i) => tarMember(attachment(i), [run('\0', 255)])).flat());
const SPARSE = '22 GNU.sparse.major=1\n22 GNU.sparse.minor=0\n';

// Sound in every way but its signer, and in the order of an export, so that this shows last.
export function manyGenuine(count = 800, mebibytes = 32, forge = new Forge()) {
  const zeros = crypto.createHash('sha256').update(Buffer.alloc(mebibytes * MIB));
  const names = times(count, (i) => zeros.copy().update(`${i}`).digest('hex'));
  const manifest = forge.manifest({ attachmentCount: count,
    attachmentsHash: hash(Buffer.from([...names].sort().join(''), 'hex')) });
  return zstd([
    ...names.flatMap((name, i) => tarMember(`attachments/sha256/${name}`, [run('\0', mebibytes), `${i}`])),
    ...tarMember('manifest.json', [JSON.stringify(manifest)]),
    ...tarMember('records.jsonl', [JSON.stringify(forge.records[0])])]);
}

const capped = (name, command, make) => refused(`${name}, with a cap`, `${command} --max-unpacked 100`,
  'the bundle unpacks to more than the limit of 100 MiB', make);
const comment = (size) => `${size} comment=${'x'.repeat(size - `${size} comment=\n`.length)}\n`;
const longHeaders = () => {
  const header = gzip(tarMember('x', [comment(1e5)], 'x'));
  return Buffer.concat(Array(10_000).fill(Buffer.concat([header, gzip([tarHeader('d/', '5', 0)])])));
};

const decompression = [
  capped('25 GiB under the right names', CHECK, manyGenuine),
  capped('the same for --since', SINCE, manyGenuine),
  capped('1 GB of headers', CHECK, longHeaders),
  ...[[CHECK_JSON, TOO_MANY], [IMPORT, WRONG_NAME], [APPLY, WRONG_NAME],
  ].map(([command, message]) => refused(`25 GiB under wrong names, for ${command.split(' input')[0]}`,
    command, message, manyLarge, { status: 1 })),
  refused('25 GiB in 100 overlapping members of a zip', CHECK, '[bundle.ambiguous]',
    () => zip(times(100, attachment), [run('\0', 255)]), { status: 1 }),
  refused('litter of 1 GiB', CHECK, '.DS_Store: larger than the limit of 16 MiB',
    () => zstd(tarMember('.DS_Store', [run('\0', 1024)]))),
  refused('a million folders', CHECK, 'litter pass the limit of 16 MiB', () =>
    Buffer.concat(Array(1000).fill(gzip([Buffer.concat(Array(1000).fill(tarHeader('d/', '5', 0)))])))),
  refused('20,000 attachments under wrong names', CHECK_JSON, TOO_MANY,
    () => gzip([Buffer.concat(times(20_000, (i) => tarHeader(attachment(i), '0', 0)))]), { status: 1 }),
  refused('1 GiB of padding', CHECK, 'padding pass the limit of 16 MiB',
    () => zstd([...tarMember('records.jsonl', []), run('\0', 1024)])),
  refused('a name of 1 GiB in a tar', CHECK, 'the archive is damaged (Special header too large)',
    () => zstd(tarMember('name', [run('x', 1024)], 'L'))),
  refused('a map of 100 million holes in a tar', CHECK, 'headers pass the limit of 4 MiB',
    () => zstd([...tarMember('x', [SPARSE], 'x'),
      ...tarMember('records.jsonl', ['100000000\n', run('\n', 1024)])])),
  refused('an endless name in a gzip header', CHECK_PIPE, 'headers pass the limit of 4 MiB', null,
    { pipe: `${printf(GZIP_WITH_NAME)}; yes` }),
  refused('a gzip header of 4 GiB inside zstd', CHECK, 'compressed more than once',
    () => zstd([GZIP_WITH_NAME, run('x', 4096)])),
  refused('a zstd window of 2 GiB', CHECK, 'its zstd window passes the limit of 128 MiB',
    () => zstd(tarMember('records.jsonl', []), 31)),
  refused('an LZMA dictionary of 2 GiB in a zip', CHECK, 'dictionary passes the limit of 128 MiB', () => {
    const bytes = zip(['records.jsonl'], ['a body to be written over'], 14);
    bytes.write('091405005d00000080', 30 + 'records.jsonl'.length, 'hex');
    return bytes;
  }),
  refused('xz in a zip', CHECK, 'xz members are not read',
    () => zip(['records.jsonl'], ['x'], 95)),
];

export const HOSTILE = { size, nesting, expansion, attachments, decompression };

// A script for bash. The CPU limit is there to end a run that has lost its limit, not to time it.
export function scriptFor({ command, pipe, memory }, { capsMemory = true } = {}) {
  return `ulimit -t 60${capsMemory ? ` -v ${memory * 1024}` : ''}; ` +
    `exec ${command}${pipe ? ` < <(${pipe})` : ''}`;
}
