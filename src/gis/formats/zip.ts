import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { crc32, inflateRawSync } from 'node:zlib';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import { readWhole } from '../files.js';
import { damaged } from '../layer.js';
import { shown } from '../problem.js';

const MAX_ARCHIVE_BYTES = 2 ** 30;
const MAX_UNPACKED_BYTES = 2 ** 31;
const MAX_MEMBERS = 10_000;
const [STORED, DEFLATED] = [0, 8];

interface Member {
  readonly name: string;
  readonly size: number;
  unpack(): Buffer;
}

const refuse = (code: string, what: string): never => {
  throw new GeopresenceError(code, `The archive ${what}. Unpack it, and name the folder.`);
};

/** `entry` starts at the member's entry in the central directory. */
function memberAt(archive: Buffer, entry: Buffer): Member {
  const [flags, method] = [entry.readUInt16LE(8), entry.readUInt16LE(10)];
  const [checksum, packed, size] = [entry.readUInt32LE(16), entry.readUInt32LE(20), entry.readUInt32LE(24)];
  const name = entry.toString('utf8', 46, 46 + entry.readUInt16LE(28)).replaceAll('\\', '/');
  if (flags & 1) refuse('unsupported-file', 'has a password');
  if (method !== STORED && method !== DEFLATED) refuse('unsupported-file', 'is not packed with Deflate');
  if (/^\/|(?:^|\/)\.\.(?:\/|$)|[:\0]/.test(name)) throw damaged(`${shown(name)} would lie outside the archive.`);
  return {
    name,
    size,
    unpack() {
      const local = archive.subarray(entry.readUInt32LE(42));
      const data = local.subarray(30 + local.readUInt16LE(26) + local.readUInt16LE(28)).subarray(0, packed);
      // A member that understates its size is stopped there.
      const bytes = method === STORED ? data : inflateRawSync(data, { maxOutputLength: size || 1 });
      if (bytes.length !== size || crc32(bytes) !== checksum) throw damaged(`${shown(name)} fails its checksum.`);
      return bytes;
    },
  };
}

function membersOf(archive: Buffer): Member[] {
  const end = archive.lastIndexOf('PK\x05\x06');
  if (end < 0) throw damaged('The archive is cut short.');
  const count = archive.readUInt16LE(end + 10);
  if (count > MAX_MEMBERS) refuse('file-too-large', `has more than ${MAX_MEMBERS} files`);
  let entry = archive.subarray(archive.readUInt32LE(end + 16));
  const members = Array.from({ length: count }, () => {
    const member = memberAt(archive, entry);
    entry = entry.subarray(46 + entry.readUInt16LE(28) + entry.readUInt16LE(30) + entry.readUInt16LE(32));
    return member;
  });
  if (members.reduce((sum, { size }) => sum + size, 0) > MAX_UNPACKED_BYTES) {
    refuse('file-too-large', `holds more than ${MAX_UNPACKED_BYTES} bytes`);
  }
  return members;
}

/** Unpacks a ZIP archive into a folder, within the limits. */
export function unpack(path: string, folder: string): string {
  try {
    for (const member of membersOf(readWhole(path, MAX_ARCHIVE_BYTES))) {
      if (member.name.endsWith('/')) continue;
      mkdirSync(dirname(join(folder, member.name)), { recursive: true });
      writeFileSync(join(folder, member.name), member.unpack());
    }
    return folder;
  } catch (cause) {
    throw cause instanceof GeopresenceError
      ? cause
      : damaged(`The archive does not unpack: ${messageOf(cause)}.`, cause);
  }
}
