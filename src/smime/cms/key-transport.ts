// KeyTransRecipientInfo: RSA-OAEP (RFC 3560) and RSA v1.5 (RFC 3370 §4.2).
import { toBinaryString } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { paddingHashes, paddingHashesOf, PKCS1, unsupported } from '../asn1/algorithms.js';
import { algorithmOf, type Asn1, explicit, itemsOf, type Octets, octetsOf } from '../asn1/read.js';
import { algorithm, integer, NULL, octetString, sequence } from '../asn1/write.js';
import { backend } from '../backends/choose.js';
import { type Certificate, isIdentifiedBy, issuerAndSerial } from '../certificates/certificate.js';
import type { Identity } from '../keys/identity.js';
import { KEY_OIDS } from '../keys/key-info.js';
import type { KeyAttempt } from './content-cipher.js';
import { padPkcs1, select, unpadOaep, unpadPkcs1 } from './rsa-padding.js';

const RSA_OAEP = `${PKCS1}.7`;

const blockLengthOf = ({ x509 }: Certificate): number => Math.ceil(x509.key.bits! / 8);

export async function writeKeyTransport(recipient: Certificate, contentKey: Octets, pkcs1: boolean): Promise<Octets> {
  const { key } = recipient.x509;
  const oaep = sequence(paddingHashes('SHA-256'));
  const [scheme, encrypted] = pkcs1
    ? [algorithm(KEY_OIDS.rsa, NULL), await backend().encryptRaw(key, padPkcs1(contentKey, blockLengthOf(recipient)))]
    : [algorithm(RSA_OAEP, oaep), await backend().encryptOaep(key, 'SHA-256', contentKey)];
  return sequence(integer(0), issuerAndSerial(recipient), scheme, octetString(encrypted));
}

/** Undefined if this RecipientInfo is for someone else. */
export function readKeyTransport(info: Asn1, identity: Identity, allowPkcs1: boolean): KeyAttempt | undefined {
  const { certificate, key } = identity;
  const [, recipient, scheme, encryptedKey] = info.children;
  if (key.type !== 'rsa' || !isIdentifiedBy(certificate, recipient)) return undefined;
  const { oid, parameters } = algorithmOf(scheme);
  if (oid !== RSA_OAEP && oid !== KEY_OIDS.rsa) unsupported(`The key transport ${oid}`);
  const encrypted = octetsOf(encryptedKey);

  const fields = parameters?.children ?? [];
  const source = explicit(fields, 2);
  const oaep =
    oid === RSA_OAEP ? { ...paddingHashesOf(fields), label: source ? octetsOf(itemsOf(source)[1]) : '' } : undefined;
  if (oaep && oaep.hash === oaep.maskHash) {
    return async () => ({ key: await backend().decryptOaep(key, oaep.hash, oaep.label, encrypted) });
  }
  if (!allowPkcs1) {
    throw new GeopresenceError(
      'rsa-pkcs1-refused',
      `RSA ${oaep ? 'OAEP with two different hashes' : 'v1.5 key transport'} is turned off here. Send RSA-OAEP, or turn on rsaPkcs1.`,
    );
  }
  // Implicit rejection (RFC 3218 §2.3.2): bad padding yields a key that the sender cannot predict, the same each time.
  return async (keyLength) => {
    const blockLength = blockLengthOf(certificate);
    if (encrypted.length > blockLength) throw new Error('The encrypted key is too long.');
    const substitute = await backend().digest('SHA-384', toBinaryString(key.pkcs8()) + encrypted);
    const block = await backend().decryptRaw(key, encrypted.padStart(blockLength, '\0'));
    const unpadded = oaep ? await unpadOaep(block, keyLength, oaep) : unpadPkcs1(block, keyLength);
    return { key: select(unpadded, substitute), rejected: unpadded.fault !== 0 };
  };
}
