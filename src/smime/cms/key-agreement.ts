// KeyAgreeRecipientInfo: ephemeral-static ECDH (RFC 5753 §3.1).
import { type Hash, nameOf, NIST_AES, PKCS9, requireLegacy, unsupported } from '../asn1/algorithms.js';
import { algorithmOf, type Asn1, bitsOf, constructed, explicit, itemsOf, type Octets, octetsOf } from '../asn1/read.js';
import { algorithm, bitString, encode, integer, octetString, sequence, uint32 } from '../asn1/write.js';
import { backend } from '../backends/choose.js';
import { type Certificate, isIdentifiedBy, issuerAndSerial } from '../certificates/certificate.js';
import type { Identity } from '../keys/identity.js';
import { KEY_OIDS } from '../keys/key-info.js';
import { decryptBlocks, type KeyAttempt } from './content-cipher.js';

const schemes = (sha1: number, sha2: number): Record<Hash, string> => ({
  'SHA-1': `1.3.133.16.840.63.0.${sha1}`,
  'SHA-256': `1.3.132.1.${sha2}.1`,
  'SHA-384': `1.3.132.1.${sha2}.2`,
  'SHA-512': `1.3.132.1.${sha2}.3`,
});
const STANDARD = schemes(2, 11);
// The NIST curves have cofactor 1, so this is the same computation.
const COFACTOR = schemes(3, 14);

/** By the length of the wrapping key. */
const AES_WRAPS: Readonly<Record<string, string>> = { 16: `${NIST_AES}.5`, 24: `${NIST_AES}.25`, 32: `${NIST_AES}.45` };
const TRIPLE_DES_WRAP = `${PKCS9}.16.3.6`;

/** The key derivation of SEC 1 §3.6.1 over ECC-CMS-SharedInfo (RFC 5753 §7.2). */
async function deriveKek(secret: Octets, hash: Hash, length: number, wrap: Octets, ukm?: Octets): Promise<Octets> {
  const info = sequence(
    wrap,
    ukm === undefined ? '' : encode(constructed(0), octetString(ukm)),
    encode(constructed(2), octetString(uint32(length * 8))),
  );
  let kek = '';
  for (let count = 1; kek.length < length; count++) kek += await backend().digest(hash, secret + uint32(count) + info);
  return kek.slice(0, length);
}

/** RFC 3217 §3.2. */
async function unwrapTripleDes(kek: Octets, wrapped: Octets): Promise<Octets> {
  const outer = await decryptBlocks({ name: '3des', iv: '\x4a\xdd\xa2\x2c\x79\xe8\x21\x05' }, kek, wrapped);
  const reversed = outer.split('').reverse().join('');
  const inner = await decryptBlocks({ name: '3des', iv: reversed.slice(0, 8) }, kek, reversed.slice(8));
  const key = inner.slice(0, -8);
  if ((await backend().digest('SHA-1', key)).slice(0, 8) !== inner.slice(-8)) throw new Error('The checksum is wrong.');
  return key;
}

export async function writeKeyAgreement(recipient: Certificate, contentKey: Octets): Promise<Octets> {
  const { point, secret } = await backend().agreeEphemeral(recipient.x509.key);
  // At least as strong as the content key, and never AES-192, which Chromium cannot unwrap.
  const length = contentKey.length === 16 ? 16 : 32;
  const wrap = algorithm(AES_WRAPS[length]!);
  const wrapped = await backend().wrapKey(await deriveKek(secret, 'SHA-256', length, wrap), contentKey);
  return encode(
    constructed(1),
    integer(3),
    encode(constructed(0), encode(constructed(1), algorithm(KEY_OIDS.ec), bitString(point))),
    algorithm(STANDARD['SHA-256'], wrap),
    sequence(sequence(issuerAndSerial(recipient), octetString(wrapped))),
  );
}

/** Undefined if this RecipientInfo is for someone else. */
export function readKeyAgreement(info: Asn1, identity: Identity, legacy: boolean): KeyAttempt | undefined {
  const { certificate, key } = identity;
  const fields = info.children;
  const own = itemsOf(fields.at(-1)).find((entry) => isIdentifiedBy(certificate, itemsOf(entry)[0]));
  if (!own || key.type !== 'ec') return undefined;
  const { oid, parameters: wrap } = algorithmOf(fields.at(-2));
  const hash = nameOf(STANDARD, oid) ?? nameOf(COFACTOR, oid) ?? unsupported(`The key agreement ${oid}`);
  const wrapOid = algorithmOf(wrap).oid;
  const tripleDes = wrapOid === TRIPLE_DES_WRAP;
  if (tripleDes) requireLegacy(legacy, 'Encryption with 3DES');
  const length = tripleDes ? 24 : Number(nameOf(AES_WRAPS, wrapOid) ?? unsupported(`The key wrap ${wrapOid}`));
  const point = bitsOf(itemsOf(explicit(fields, 0), constructed(1))[1]);
  const wrapped = octetsOf(own.children[1]);
  const ukmField = explicit(fields, 1);
  const ukm = ukmField && octetsOf(ukmField);
  return async () => {
    const kek = await deriveKek(await backend().agree(key, point), hash, length, wrap!.raw, ukm);
    return { key: await (tripleDes ? unwrapTripleDes(kek, wrapped) : backend().unwrapKey(kek, wrapped)) };
  };
}
