// EnvelopedData (RFC 5652 §6) and AuthEnvelopedData (RFC 5083).
import { GeopresenceError } from '../../base/errors.js';
import {
  type Asn1,
  constructed,
  itemsOf,
  malformed,
  OCTET_STRING,
  type Octets,
  octetsOf,
  primitive,
  SEQUENCE,
  SET,
  withTag,
} from '../asn1/read.js';
import { encode, integer, octetString, oid, retag, sequence, setOf } from '../asn1/write.js';
import { backend, randomOctets } from '../backends/choose.js';
import type { Certificate } from '../certificates/certificate.js';
import type { Identity } from '../keys/identity.js';
import type { Derivation } from '../keys/pbkdf2.js';
import { checkLimit, type SmimeLimits } from '../limits.js';
import {
  type CipherName,
  decryptPadded,
  encryptContent,
  type KeyAttempt,
  newCipher,
  readCipher,
  writeCipher,
} from './content-cipher.js';
import { type ContentInfo, DATA, type SmimeType, writeContentInfo } from './content-info.js';
import { readKeyAgreement, writeKeyAgreement } from './key-agreement.js';
import { readKeyTransport, writeKeyTransport } from './key-transport.js';
import {
  derivationId,
  readPasswordRecipient,
  type Secret,
  unwrapWithSecret,
  writePasswordRecipient,
} from './password-recipient.js';

export interface Encryption {
  readonly certificates: readonly Certificate[];
  readonly secrets: readonly Secret[];
  readonly derivation: Derivation;
  readonly cipher: CipherName;
  readonly rsaPkcs1: boolean;
}

export interface Decryption {
  readonly identities: readonly Identity[];
  readonly secrets: readonly Secret[];
  readonly legacy: boolean;
  readonly rsaPkcs1: boolean;
  readonly limits: SmimeLimits;
}

const KEY_AGREEMENT = constructed(1);
const PASSWORD = constructed(3);

/** One text and no cause, so that nothing tells an attacker which step failed. */
export const decryptionFailed = (): GeopresenceError =>
  new GeopresenceError('decryption-failed', 'Decryption failed: the key or secret is wrong, or the body was altered.');

export async function writeEnvelope(
  content: Octets,
  encryption: Encryption,
): Promise<{ type: SmimeType; der: Octets }> {
  const { certificates, secrets, derivation, rsaPkcs1 } = encryption;
  const cipher = newCipher(encryption.cipher);
  const key = randomOctets(cipher.keyLength);
  const recipients = await Promise.all([
    ...certificates.map((to) =>
      to.x509.key.curve ? writeKeyAgreement(to, key) : writeKeyTransport(to, key, rsaPkcs1),
    ),
    ...secrets.map((secret) => writePasswordRecipient(secret, derivation, key)),
  ]);
  const { data, tag } = await encryptContent(cipher, key, content);
  const fields = [setOf(recipients), sequence(oid(DATA), writeCipher(cipher), encode(primitive(0), data))];
  if (tag) {
    const type = 'authEnveloped-data';
    return { type, der: writeContentInfo(type, integer(0), ...fields, octetString(tag)) };
  }
  const version = secrets.length > 0 ? 3 : certificates.some((to) => to.x509.key.curve) ? 2 : 0;
  return { type: 'enveloped-data', der: writeContentInfo('enveloped-data', integer(version), ...fields) };
}

/** The ways in that our keys and secrets offer. Only public facts are judged here, so the refusals may differ. */
function attemptsFor(recipients: readonly Asn1[], decryption: Decryption): KeyAttempt[] {
  const { identities, secrets, legacy, rsaPkcs1, limits } = decryption;
  checkLimit(limits, 'recipients', recipients.length);
  let refusal: unknown;
  // A recipient that cannot be used does not spoil another that can.
  const readEach = <T>(read: (info: Asn1) => T | undefined): T[] =>
    recipients.flatMap((info) => {
      try {
        return read(info) ?? [];
      } catch (error) {
        refusal ??= error;
        return [];
      }
    });

  const attempts = identities.flatMap((identity) =>
    readEach((info) => {
      if (info.tag === SEQUENCE) return readKeyTransport(info, identity, rsaPkcs1);
      return info.tag === KEY_AGREEMENT ? readKeyAgreement(info, identity, legacy) : undefined;
    }).slice(0, 1),
  );
  if (secrets.length > 0) {
    const entries = readEach((info) => (info.tag === PASSWORD ? readPasswordRecipient(info, legacy) : undefined));
    const costs = new Map(
      entries.map(({ derivation: it, cipher }) => [derivationId(it, cipher.keyLength), it.iterations]),
    );
    checkLimit(
      limits,
      'iterations',
      [...costs.values()].reduce((sum, cost) => sum + cost, 0),
    );
    for (const secret of secrets) {
      attempts.push(...entries.map((entry) => async () => ({ key: await unwrapWithSecret(entry, secret) })));
    }
  }
  if (attempts.length > 0) return attempts;
  const cure = withTag(recipients, PASSWORD) ? 'its password (--secret-file, or the option secrets), or ' : '';
  throw (
    refusal ??
    new GeopresenceError(
      'not-a-recipient',
      `The body is encrypted, and not to any key held here. Give ${cure}a recipient's key (--cert and --key, or the option identities).`,
    )
  );
}

export async function openEnvelope({ type, fields }: ContentInfo, decryption: Decryption): Promise<Octets> {
  const [recipients, encrypted, ...trailer] = fields.slice(fields[1]?.tag === constructed(0) ? 2 : 1);
  const attempts = attemptsFor(itemsOf(recipients, SET), decryption);
  const [, identifier, encryptedContent] = itemsOf(encrypted);
  const cipher = readCipher(identifier, decryption.legacy);
  let data = octetsOf(encryptedContent, primitive(0));
  let tag = type === 'authEnveloped-data' ? octetsOf(withTag(trailer, OCTET_STRING)) : undefined;
  // Bouncy Castle puts GCM in a plain EnvelopedData, with the tag after the ciphertext.
  if (tag === undefined && cipher.tagLength)
    [data, tag] = [data.slice(0, -cipher.tagLength), data.slice(-cipher.tagLength)];
  if (tag?.length !== cipher.tagLength) throw malformed('its tag does not fit its cipher');
  const attributes = type === 'authEnveloped-data' && withTag(trailer, constructed(1));

  for (const attempt of attempts) {
    try {
      const { key, rejected } = await attempt(cipher.keyLength);
      if (key.length !== cipher.keyLength) continue;
      const content = await (tag
        ? backend().decryptGcm(key, cipher.iv, data, tag, attributes ? retag(attributes.raw, SET) : '')
        : decryptPadded(cipher, key, data));
      if (!rejected) return content;
    } catch (error) {
      // A coded error is about what the platform lacks. Any other cause is what a padding oracle asks for.
      if (error instanceof GeopresenceError) throw error;
    }
  }
  throw decryptionFailed();
}
