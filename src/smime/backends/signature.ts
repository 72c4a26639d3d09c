import {
  type Hash,
  nameOf,
  paddingHashes,
  paddingHashesOf,
  PKCS1,
  requireLegacy,
  unsupported,
} from '../asn1/algorithms.js';
import {
  type Algorithm,
  algorithmOf,
  type Asn1,
  bitsOf,
  constructed,
  explicit,
  itemsOf,
  malformed,
  numberOf,
  type Octets,
  parseAsn1,
} from '../asn1/read.js';
import { algorithm, encode, integer, NULL, sequence } from '../asn1/write.js';
import { perObject } from '../cache.js';
import { KEY_OIDS, type PrivateKey, type PublicKey, RSA_BITS, RSA_PSS } from '../keys/key-info.js';
import type { SignatureScheme } from './backend.js';
import { backend } from './choose.js';

const ECDSA = '1.2.840.10045.4';

const SIGNATURE_OIDS: Readonly<Record<keyof typeof KEY_OIDS, Partial<Record<Hash, string>>>> = {
  rsa: { 'SHA-1': `${PKCS1}.5`, 'SHA-256': `${PKCS1}.11`, 'SHA-384': `${PKCS1}.12`, 'SHA-512': `${PKCS1}.13` },
  ec: { 'SHA-1': `${ECDSA}.1`, 'SHA-256': `${ECDSA}.3.2`, 'SHA-384': `${ECDSA}.3.3`, 'SHA-512': `${ECDSA}.3.4` },
  dsa: { 'SHA-1': '1.2.840.10040.4.3', 'SHA-256': '2.16.840.1.101.3.4.3.2' },
};

export interface Signature {
  readonly algorithm: Algorithm;
  readonly data: Octets;
  readonly value: Octets;
  /** In CMS, the digestAlgorithm that stands beside the signature's own. */
  readonly hash?: Hash;
}

function pssSchemeOf(parameters: Asn1 | undefined): Required<SignatureScheme> {
  const fields = itemsOf(parameters);
  const { hash, maskHash } = paddingHashesOf(fields);
  const salt = explicit(fields, 2);
  if (hash !== maskHash) unsupported('RSA-PSS with two different hashes');
  return { hash, saltLength: salt ? numberOf(salt) : 20 };
}

/** How a key signs. An RSA-PSS key may be tied to one hash, which then overrules the one asked for (RFC 4055 §3.3). */
export function signingScheme({ pss }: PrivateKey, hash: Hash): SignatureScheme {
  if (pss === undefined) return { hash };
  return pss ? pssSchemeOf(parseAsn1(pss)) : { hash, saltLength: Number(hash.slice('SHA-'.length)) / 8 };
}

export function signatureAlgorithm({ type }: PrivateKey, { hash, saltLength }: SignatureScheme): Octets {
  if (saltLength === undefined) return algorithm(SIGNATURE_OIDS[type!][hash]!, type === 'rsa' ? NULL : '');
  // DER leaves out the default.
  const salt = saltLength === 20 ? '' : encode(constructed(2), integer(saltLength));
  return algorithm(RSA_PSS, sequence(paddingHashes(hash), salt));
}

/** The outer layer of a certificate or CRL, and the fields that it signs. */
export function readSigned(node: Asn1): { signature: Signature; fields: readonly Asn1[] } {
  const [signed, identifier, value] = itemsOf(node);
  const fields = itemsOf(signed);
  const signature = { algorithm: algorithmOf(identifier), data: signed!.raw, value: bitsOf(value) };
  // RFC 5280 §4.1.1.2: only the inner copy of the algorithm is signed.
  if (!fields.some((field) => field.raw === identifier!.raw)) throw malformed('a certificate names two algorithms');
  return { signature, fields };
}

/** Undefined if the algorithm belongs to another kind of key. */
function schemeOf({ algorithm: { oid, parameters }, hash }: Signature, key: PublicKey): SignatureScheme | undefined {
  if (!key.type) unsupported("The signer's kind of key");
  if (oid === RSA_PSS) {
    const scheme = pssSchemeOf(parameters);
    const tied = key.pss ? pssSchemeOf(parseAsn1(key.pss)) : scheme;
    return key.type === 'rsa' && scheme.hash === tied.hash && scheme.saltLength >= tied.saltLength ? scheme : undefined;
  }
  if (key.pss !== undefined) return undefined;
  // RFC 3370 §3.2: CMS may name the key's algorithm alone.
  const named = oid === KEY_OIDS[key.type] ? hash : nameOf(SIGNATURE_OIDS[key.type], oid);
  if (named) return { hash: named };
  if (Object.values(SIGNATURE_OIDS).some((table) => nameOf(table, oid))) return undefined;
  return unsupported(`The signature algorithm ${oid}`);
}

function acceptedScheme(signature: Signature, key: PublicKey, legacy: boolean): SignatureScheme | undefined {
  const scheme = schemeOf(signature, key);
  if (!scheme || (signature.hash ?? scheme.hash) !== scheme.hash) return undefined;
  if (key.type === 'dsa') {
    requireLegacy(legacy, 'A DSA signature');
    if (!backend().supportsDsa) unsupported('DSA outside Node');
  }
  if (scheme.hash === 'SHA-1') requireLegacy(legacy, 'A SHA-1 signature');
  if (key.bits !== undefined) {
    if (key.bits < RSA_BITS.legacy || key.bits > RSA_BITS.most) unsupported(`An RSA key of ${key.bits} bits`);
    if (key.bits < RSA_BITS.least) requireLegacy(legacy, `An RSA key of ${key.bits} bits`);
  }
  return scheme;
}

const matches = ({ data, value }: Signature, key: PublicKey, scheme: SignatureScheme): Promise<boolean> =>
  backend()
    .verify(key, scheme, data, value)
    .catch(() => false);

/** Throws if the algorithm is not accepted. */
export async function verifySignature(signature: Signature, key: PublicKey, legacy: boolean): Promise<boolean> {
  const scheme = acceptedScheme(signature, key, legacy);
  return scheme !== undefined && matches(signature, key, scheme);
}

const provenKeys = perObject<Signature, WeakSet<PublicKey>>(() => new WeakSet());

/** For certificates and CRLs, which come again with every message. */
export async function verifyOnce(signature: Signature, key: PublicKey, legacy: boolean): Promise<boolean> {
  const scheme = acceptedScheme(signature, key, legacy);
  const proven = provenKeys(signature);
  if (scheme && !proven.has(key) && (await matches(signature, key, scheme))) proven.add(key);
  return proven.has(key);
}
