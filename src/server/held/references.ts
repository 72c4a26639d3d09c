// Location URIs (RFC 5808). Nothing is stored for one: its token is the question that it stands for, encrypted under
// the secret that all nodes share. Each use asks that question anew, with the rights that the requester has by then.
import { createCipheriv, createDecipheriv, createHmac, hash, randomBytes } from 'node:crypto';
import type { CanonicalAddress } from '../../base/address.js';
import type { Context } from '../context.js';
import { Refusal } from '../refusal.js';
import type { Key } from './keys.js';

export interface Reference {
  /** Who asked for the URI. Undefined for a device that did not log in. */
  readonly requester: CanonicalAddress | undefined;
  readonly key: Key;
  /** For a published location. The URI gives nothing once that epoch has ended. */
  readonly epoch?: string;
  readonly expires: number;
  /** Stands for the person in what the holder gets, and tells nothing of them or the token (RFC 5985 §6.6). */
  readonly pseudonym: string;
}

type Claims = [expires: number, requester: CanonicalAddress | null, login: string, epoch: string | null, ...key: Key];

export const LIFETIME_MS = 2 * 3_600_000;

/** With the version of the format. */
const PREFIX = 'loc1-';
const TOKEN = /^loc1-[\w-]{64,2048}$/;
const SALT_BYTES = 16;
const TAG_BYTES = 16;
/** Claims are padded to a multiple of this, or the length of a URI would hint at whom it is about. */
const BLOCK = 128;
// Each token has a key of its own, so one nonce serves.
const NONCE = Buffer.alloc(12);

export const isToken = (text: string): boolean => TOKEN.test(text);

export const pseudonymOf = (salt = randomBytes(SALT_BYTES)): string =>
  `pres:${hash('sha256', salt).slice(0, 24)}@anonymous.invalid`;

/** The same for a URI that never was, one that has expired, and one whose requester is gone. */
export const unknownReference = (): Refusal =>
  new Refusal(404, 'unknown-location-uri', 'This location URI has expired, or was never issued here.');

const keyFor = (salt: Buffer, { store }: Context): Buffer =>
  createHmac('sha256', store.gridKey).update('location URI').update(salt).digest();

/** Changes with the password. That revokes a user's URIs, and the shared secret alone cannot make one in their name. */
function loginMark(requester: CanonicalAddress | undefined, salt: Buffer, { users }: Context): string {
  const { password, ha1 } = (requester && users.get(requester)) ?? {};
  const secrets = JSON.stringify([password, ha1?.MD5, ha1?.['SHA-256']]);
  return createHmac('sha256', salt).update(secrets).digest('base64url').slice(0, 16);
}

export function issueToken({ requester, key, epoch, expires }: Omit<Reference, 'pseudonym'>, context: Context): string {
  const salt = randomBytes(SALT_BYTES);
  const claims: Claims = [expires, requester ?? null, loginMark(requester, salt, context), epoch ?? null, ...key];
  const json = Buffer.from(JSON.stringify(claims));
  const padded = Buffer.concat([json, Buffer.alloc(BLOCK - 1 - ((json.length - 1) % BLOCK), ' ')]);
  const cipher = createCipheriv('aes-256-gcm', keyFor(salt, context), NONCE);
  return (
    PREFIX + Buffer.concat([salt, cipher.update(padded), cipher.final(), cipher.getAuthTag()]).toString('base64url')
  );
}

/** Rejects with 404 unless the token is ours and still good. */
export async function openToken(token: string, context: Context): Promise<Reference> {
  const { users, settings } = context;
  const bytes = Buffer.from(token.slice(PREFIX.length), 'base64url');
  // Base64 has spare bits, and a token has only one spelling.
  const claims = isToken(token) && PREFIX + bytes.toString('base64url') === token ? decrypt(bytes, context) : undefined;
  if (!claims) throw unknownReference();
  const [expires, named, login, epoch, ...key] = claims;
  const requester = named ?? undefined;
  const salt = bytes.subarray(0, SALT_BYTES);
  if (requester && users.needsLookup(requester)) await users.lookUp(requester);
  // Without a login there is only the question about one's own address.
  const isGone = !settings.believesFrom && (requester ? !users.get(requester) : key[0] !== 'ip');
  if (expires <= settings.clock.now() || isGone || login !== loginMark(requester, salt, context))
    throw unknownReference();
  return { requester, key, epoch: epoch ?? undefined, expires, pseudonym: pseudonymOf(salt) };
}

function decrypt(bytes: Buffer, context: Context): Claims | undefined {
  const decipher = createDecipheriv('aes-256-gcm', keyFor(bytes.subarray(0, SALT_BYTES), context), NONCE);
  const text = decipher.setAuthTag(bytes.subarray(-TAG_BYTES)).update(bytes.subarray(SALT_BYTES, -TAG_BYTES));
  try {
    decipher.final();
  } catch {
    return undefined;
  }
  return JSON.parse(text.toString()) as Claims;
}
