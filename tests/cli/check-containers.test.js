// The same members in different wrappings.
import fs from 'node:fs';
import test from 'node:test';
import { tarMember } from './support/archives.js';
import { Forge } from './support/forge.js';
import { Sandbox, savedForms } from './support/sandbox.js';
import { check } from './support/verdicts.js';

function bundled(t) {
  const box = new Sandbox(t);
  const forge = new Forge();
  forge.ship('é', 'prod', (c) => {
    c.execution.artifacts.push({ type: 'log', name: 'log', contentHash: forge.attach('done\n') });
  });
  forge.attach('');
  forge.write(box);
  box.write('trust.json', forge.key.pem);
  return { box, forge };
}

const LITTER = 'mkdir -p __MACOSX/bundle bundle/empty; ' +
  'touch __MACOSX/bundle/._records.jsonl bundle/.DS_Store bundle/._manifest.json';

for (const [name, script] of Object.entries({
  'tar with a ./ prefix': 'tar cf out -C bundle .',
  'tar.gz in an enclosing folder': 'tar czf out bundle',
  'tar.zst in another order': 'tar --zstd -cf out -C bundle records.jsonl attachments manifest.json',
  'pax in a non-ASCII folder': 'mv bundle 証拠; LC_ALL=C.UTF-8 tar --format=pax -cf out 証拠',
  'tar.gz padded with zeros': 'tar czf out bundle; head -c 9000 /dev/zero >> out',
  'tar of git, with its global header': 'cd bundle; git init -q; git add .; ' +
    'git -c user.name=Lead -c user.email=lead@example.com commit -qm x; git archive -o ../out HEAD',
  'tar with long names': `mv bundle ${'x'.repeat(150)}; tar cf out x*`,
  'tar.zst that starts with a skippable frame': 'tar cf - bundle | pzstd -q > out',
  'zip64': 'zip -qr -fz out.zip bundle; mv out.zip out',
  'zip': 'cd bundle; zip -qr ../out.zip .; mv ../out.zip ../out',
  'zip in a non-ASCII folder': 'mv bundle 証拠; LC_ALL=C.UTF-8 zip -qr - 証拠 > out',
  'zip with macOS litter': `${LITTER}; zip -qr - bundle __MACOSX > out`,
})) {
  test(`${name} is valid, as a file and through a pipe`, (t) => {
    const { box } = bundled(t);
    box.shell(script).expect(0);
    check(box, 'out').expect(0, 'VALID: 3 records, 1 release, 2 attachments');
    box.shell('cat out | relevi-verify check - --trust trust.json').expect(0, 'VALID');
  });
}

test('a folder is valid with litter, with a slash, through a link and in another folder', (t) => {
  const { box } = bundled(t);
  box.shell(`${LITTER}; ln -s bundle link; mkdir outer; cp -r bundle outer`).expect(0);
  for (const path of ['bundle', 'bundle/', './bundle//', 'link', 'outer']) check(box, path).expect(0);
});

test('members saved again by an editor or another JSON writer are valid', (t) => {
  const { box, forge } = bundled(t);
  const reversed = (_, value) => (value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).reverse()) : value);
  const lines = forge.records.map((record) => ` ${JSON.stringify(record, reversed)}\n\n`).join('');
  const manifests = savedForms(JSON.stringify(forge.manifest(), reversed, 4));
  for (const [form, bytes] of Object.entries(savedForms(lines.trimEnd()))) {
    box.write('bundle/records.jsonl', bytes);
    box.write('bundle/manifest.json', manifests[form]);
    check(box).expect(0, 'VALID: 3 records');
  }
});

for (const [name, script, code] of [
  ['no manifest', 'rm bundle/manifest.json; mv bundle out', 'missing_member'],
  ['no records', 'tar cf out bundle/manifest.json', 'missing_member'],
  ['a repeated member', 'tar cf out bundle; tar rf out ./bundle/records.jsonl', 'repeated_member'],
  ['a repeated attachment', 'tar cf out bundle; tar rf out bundle/attachments', 'repeated_member'],
  ['a member after the end mark', 'tar cf out bundle; tar cf - bundle/manifest.json >> out',
    'repeated_member'],
  ['another member', 'touch bundle/README; tar cf out bundle', 'unexpected_member'],
  ['another file in its folder', 'touch bundle/attachments/x; mv bundle out', 'unexpected_member'],
  ['two enclosing folders', 'mkdir a; mv bundle a; tar cf out a', 'unexpected_member'],
  ['members in different folders', 'mv bundle/records.jsonl .; tar cf out bundle records.jsonl',
    'unexpected_member'],
  ['a symbolic link', 'ln -s manifest.json bundle/._x; tar cf out bundle', 'link'],
  ['a symbolic link in a zip', 'ln -s manifest.json bundle/._x; zip -qry - bundle > out', 'link'],
  ['a hard link', 'ln bundle/manifest.json bundle/._x; tar cf out bundle/manifest.json bundle/._x',
    'link'],
  ['a link in its folder', 'mv bundle/records.jsonl .; ln -s ../records.jsonl bundle; mv bundle out',
    'link'],
  ['a FIFO in its folder', 'rm bundle/records.jsonl; mkfifo bundle/records.jsonl; mv bundle out',
    'link'],
  ['a path that climbs out', 'tar -P --transform s,^bundle,.., -cf out bundle', 'unsafe_path'],
  ['an absolute path', 'tar -P --transform s,^bundle,, -cf out bundle/manifest.json', 'unsafe_path'],
]) {
  test(`a bundle with ${name} is invalid`, (t) => {
    const { box } = bundled(t);
    box.shell(script).expect(0);
    check(box, 'out').expect(1, 'INVALID', `[bundle.${code}]`);
  });
}

const tarEntry = (name, type, body, options) =>
  Buffer.concat(tarMember(name, [Buffer.from(body)], type, options));

const RENAME = '22 path=records.jsonl\n';

for (const [name, entries] of Object.entries({
  'a global header': [tarEntry('g', 'g', RENAME), tarEntry('._x', '0', 'forged')],
  'two long names': [tarEntry('l', 'L', '._x\0'), tarEntry('x', 'x', RENAME), tarEntry('._x', '0', 'forged')],
  'a blank before a keyword': [tarEntry('x', 'x', '23  path=records.jsonl\n'),
    tarEntry('._x', '0', 'forged')],
  'a folder\'s size': [tarEntry('x', 'x', '13 size=1024\n'), tarEntry('d/', '5', ''),
    tarEntry('records.jsonl', '0', 'forged')],
  'an odd magic': [tarEntry('records.jsonl', '0', 'forged', { magic: 'ustarX00', prefix: '__MACOSX' })],
})) {
  test(`a tar in which ${name} makes other records unpack is invalid`, (t) => {
    const { box, forge } = bundled(t);
    forge.attachments = [];
    box.write('out', Buffer.concat([tarEntry('manifest.json', '0', JSON.stringify(forge.manifest())),
      tarEntry('records.jsonl', '0', 'genuine'), ...entries, Buffer.alloc(1024)]));
    box.shell('mkdir x; tar xf out -C x; cat x/records.jsonl').expect(0, 'forged');
    check(box, 'out').expect(1, '[bundle.ambiguous]');
  });
}

// libarchive honours these in any header, and tar only in a sparse file's or not at all.
test('a tar in which a map of holes hides the end of the records is invalid', (t) => {
  const { box, forge } = bundled(t);
  forge.attachments = [];
  const genuine = fs.readFileSync(box.path('bundle/records.jsonl'));
  const octal = genuine.length.toString(8);
  const records = (options) => tarEntry('records.jsonl', '0', `${genuine}forged\n`, options);
  const gnu = (...more) => [records({ magic: 'ustar  ', more })];
  const pax = (...said) =>
    [tarEntry('x', 'x', said.map((record) => `${record.length + 4} ${record}\n`).join('')), records()];
  const holes = `SUN.holesdata= 0 ${genuine.length} ${genuine.length + 7}`;
  for (const entries of [gnu([386, '0'], [398, octal], [483, octal]), gnu([483, '77777777777']),
    pax(holes, `SCHILY.realsize=${genuine.length}`), pax(holes), pax('SCHILY.realsize=99999999999999')]) {
    box.write('out', Buffer.concat([tarEntry('manifest.json', '0', JSON.stringify(forge.manifest())),
      ...entries, Buffer.alloc(1024)]));
    box.shell('tar xOf out records.jsonl').expect(0, 'forged');
    check(box, 'out').expect(1, '[bundle.ambiguous]');
  }
});

test('an archive with another behind it, or a zip with two names for a member, is invalid', (t) => {
  const { box } = bundled(t);
  box.shell('cd bundle; cp records.jsonl ._cords.jsonl; zip -qr ../a.zip .; tar czf ../a.tgz .; cd ..; ' +
    'cat a.tgz a.zip > after-tar; cat a.zip a.zip > after-zip; cp a.tgz named.zip').expect(0);
  const zip = fs.readFileSync(box.path('a.zip'));
  zip.write('re', zip.lastIndexOf('._cords.jsonl'));
  const folder = fs.readFileSync(box.path('a.zip'));
  folder.writeUInt32LE(0o40755 * 65536, folder.lastIndexOf('._cords.jsonl') - 8);
  // Its time stamps make way for a Unicode path, in the central directory alone.
  const unicode = fs.readFileSync(box.path('a.zip'));
  unicode.write('up\x14\0\x01\0\0\0\0./records.jsonl', unicode.lastIndexOf('._cords.jsonl') + 13, 24);
  const crafted = Object.entries({ renamed: zip, folder, unicode }).map((file) => box.write(...file));
  for (const name of ['after-tar', 'after-zip', ...crafted]) {
    check(box, name).expect(1, '[bundle.ambiguous]');
    box.shell(`relevi-verify check - --trust trust.json < <(cat ${name})`).expect(1, '[bundle.ambiguous]');
  }
  check(box, 'named.zip').expect(1, 'named .zip but does not start as one');
});

test('what cannot be read is bad input, never a verdict', (t) => {
  const { box } = bundled(t);
  box.shell('tar czf all bundle; head -c 1500 all > cut').expect(0);
  check(box, 'cut').expect(2, 'cut: ', /damaged|truncated/);
  box.shell('zip -qr - bundle | head -c -22 > cut').expect(0);
  check(box, 'cut').expect(2, 'no end record');
  check(box, 'trust.json').expect(2, 'trust.json: not a tar, tar.gz, tar.zst or zip bundle');
  check(box, 'absent').expect(2, 'absent: cannot open: No such file');
});
