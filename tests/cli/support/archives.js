// Archives written byte by byte, for what no archiver would write. A body is a list of parts: a
// Buffer, text, or a run of one byte, so that a gibibyte costs no time and no memory.
import zlib from 'node:zlib';

export const MIB = 1 << 20;
export const run = (character, mebibytes) => ({ byte: character.charCodeAt(0), mebibytes });

const sizeOf = (part) => (part.mebibytes ? part.mebibytes * MIB : Buffer.byteLength(part));
const total = (parts) => parts.reduce((sum, part) => sum + sizeOf(part), 0);

function littleEndian(...fields) {
  return Buffer.concat(fields.map(([value, size]) => {
    const bytes = Buffer.alloc(size);
    bytes.writeUIntLE(value, 0, size);
    return bytes;
  }));
}

export function tarHeader(name, type, size, { magic = 'ustar\x0000', prefix = '', more = [] } = {}) {
  const header = Buffer.alloc(512);
  for (const [at, text] of [[0, name], [100, '0000644'], [124, size.toString(8).padStart(11, '0')],
    [148, ' '.repeat(8)], [156, type], [257, magic], [345, prefix], ...more]) header.write(text, at);
  header.write(`${header.reduce((sum, byte) => sum + byte).toString(8).padStart(6, '0')}\0`, 148);
  return header;
}

export const tarMember = (name, parts, type = '0', options = {}) =>
  [tarHeader(name, type, total(parts), options), ...parts, Buffer.alloc(-total(parts) & 511)];

// Compresses each part by itself, and a run as one mebibyte that is repeated.
const piecewise = (compress) => (parts) => Buffer.concat(parts.flatMap((part) => (part.mebibytes
  ? Array(part.mebibytes).fill(compress(Buffer.alloc(MIB, part.byte))) : compress(part))));

export const gzip = piecewise((bytes) => zlib.gzipSync(bytes));
const deflate = piecewise((bytes) =>
  zlib.deflateRawSync(bytes, { finishFlush: zlib.constants.Z_FULL_FLUSH }));

// One frame of raw and run-length blocks (RFC 8878, 3.1.1). No other part may pass 128 KiB.
export function zstd(parts, windowBits = 17) {
  const [LAST, RUN, BLOCK] = [1, 2, 128 << 10];
  const head = (size, flags) => littleEndian([size << 3 | flags, 3]);
  const blocks = parts.flatMap((part) => (part.mebibytes
    ? Array(part.mebibytes * MIB / BLOCK).fill(Buffer.from([...head(BLOCK, RUN), part.byte]))
    : [head(sizeOf(part), 0), Buffer.from(part)]));
  return Buffer.concat([Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, (windowBits - 10) << 3]), ...blocks,
    head(0, LAST)]);
}

// A zip whose members all end in the same deflated bytes: each quotes the next one's header.
// Checksums are left out, and the members may claim another method.
export function zip(names, parts, method = 8) {
  let rest = Buffer.concat([deflate(parts), zlib.deflateRawSync('')]);
  let size = total(parts);
  const members = [];
  for (const name of [...names].reverse()) {
    const about = littleEndian([20, 2], [0, 2], [method, 2], [0, 4], [0, 4], [rest.length, 4],
      [size, 4], [name.length, 2], [0, 2]);
    const local = Buffer.concat([Buffer.from('PK\x03\x04'), about, Buffer.from(name)]);
    members.unshift({ name, about, fromEnd: local.length + rest.length });
    rest = Buffer.concat([littleEndian([0, 1], [local.length, 2], [~local.length & 0xffff, 2]), local, rest]);
    size += local.length;
  }
  const body = rest.subarray(-members[0].fromEnd);
  const central = Buffer.concat(members.flatMap(({ name, about, fromEnd }) =>
    [Buffer.from('PK\x01\x02\x14\x00'), about, Buffer.alloc(10),
      littleEndian([body.length - fromEnd, 4]), Buffer.from(name)]));
  return Buffer.concat([body, central, Buffer.from('PK\x05\x06'), littleEndian([0, 4],
    [names.length, 2], [names.length, 2], [central.length, 4], [body.length, 4], [0, 2])]);
}
