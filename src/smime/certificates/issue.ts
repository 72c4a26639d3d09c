import { canonicalHost, parseAddress } from '../../base/address.js';
import { randomToken } from '../../base/bytes.js';
import { type Duration, parseDuration } from '../../base/duration.js';
import { GeopresenceError } from '../../base/errors.js';
import { type KeyFile, writePem } from '../asn1/pem.js';
import type { Octets } from '../asn1/read.js';
import { encode, oid, sequence } from '../asn1/write.js';
import { type IdentityOptions, readIdentity } from '../keys/identity.js';
import { privateKeyOf } from '../keys/key-info.js';
import { EMAIL_PROTECTION, EXTENSION_OIDS, KEY_USAGE } from './extensions.js';
import { checkDates, checkUsage, describe } from './fitness.js';
import { DNS_NAME, IP_ADDRESS, URI } from './general-name.js';
import { basicConstraints, certify, commonName, extension, generateKeyPair, keyUsage } from './write.js';

/** A certificate and its unencrypted key, in PEM. */
export interface Credentials {
  readonly certificate: string;
  readonly key: string;
}

export interface IssueOptions {
  /** RSA of 2048 bits, the default, or P-256. */
  readonly keyType?: 'rsa' | 'ec' | undefined;
  /** Default: 10 years for a CA, 2 years for a person or server. */
  readonly validFor?: Duration | undefined;
  readonly now?: number | undefined;
}

// So that a peer whose clock is behind accepts a certificate at once.
const BACKDATING_MS = 3_600_000;
const [TLS_SERVER, TLS_CLIENT] = ['1.3.6.1.5.5.7.3.1', '1.3.6.1.5.5.7.3.2'];

/** Whom a certificate is for. */
export interface Holder {
  /** Undefined for a server. */
  readonly user: string | undefined;
  readonly host: string;
}

export function holderOf(uri: string): Holder {
  const name = /^sips?:([^@:;?]+)$/i.exec(uri)?.[1];
  const host = name && canonicalHost(name);
  const holder = host && /^[a-z\d][a-z\d.-]*$/.test(host) ? { user: undefined, host } : parseAddress(uri);
  // A canonical address is ASCII, as a certificate needs.
  if (holder && !/\p{C}/u.test(uri) && /^[!-~]{1,251}$/.test(`${holder.user ?? ''}@${holder.host}`)) return holder;
  throw new GeopresenceError(
    'invalid-uri',
    `${JSON.stringify(uri)} cannot be certified. Give sip:USER@HOST for a person or sip:HOST for a server.`,
  );
}

function hostName(host: string): Octets {
  const octets = /^\d+(\.\d+){3}$/.test(host) ? host.split('.').map(Number) : [];
  const isAddress = octets.length > 0 && octets.every((octet) => octet < 256);
  return isAddress ? encode(IP_ADDRESS, String.fromCharCode(...octets)) : encode(DNS_NAME, host);
}

function altNames({ user, host }: Holder): Octets[] {
  if (!user) return [encode(URI, `sip:${host}`), hostName(host)];
  return [encode(URI, `sip:${user}@${host}`), encode(URI, `pres:${user}@${host}`)];
}

const inPem = (certificate: Octets, pkcs8: Octets): Credentials => ({
  certificate: writePem('CERTIFICATE', certificate),
  key: writePem('PRIVATE KEY', pkcs8),
});

/**
 * A root CA for development and tests, in memory.
 *
 * @example
 * const ca = await createAuthority();
 * const trust = readCertificates(ca.certificate);
 */
export async function createAuthority(options: IssueOptions & { readonly name?: string } = {}): Promise<Credentials> {
  const { keyType = 'rsa', validFor = '3650d', now = Date.now() } = options;
  const subject = commonName(options.name ?? `geopresence development CA ${randomToken(4)}`);
  const { spki, pkcs8 } = await generateKeyPair(keyType);
  const extensions = [basicConstraints(0), keyUsage(KEY_USAGE.keyCertSign | KEY_USAGE.cRLSign)];
  const fields = { subject, spki, notBefore: now - BACKDATING_MS, notAfter: now + parseDuration(validFor), extensions };
  return inPem(await certify(fields, { name: subject, key: privateKeyOf(pkcs8) }), pkcs8);
}

/**
 * A new key and a certificate to sign and decrypt with: for `sip:user@host` under its `sip:` and `pres:` names, or for
 * the server `sip:host`. It serves for TLS too, and expires no later than its CA.
 *
 * @example
 * const { certificate, key } = await issueCertificate(ca, 'sip:alice@example.com');
 */
export async function issueCertificate(
  authority: { readonly certificate: KeyFile; readonly key: KeyFile },
  uri: string,
  options: IssueOptions & IdentityOptions = {},
): Promise<Credentials> {
  const { keyType = 'rsa', validFor = '730d', now = Date.now() } = options;
  const holder = holderOf(uri);
  const { certificate: ca, key } = await readIdentity(authority.certificate, authority.key, options);
  if (!ca.authority) throw new GeopresenceError('not-a-ca', `${describe(ca)} is not a CA's, so it cannot issue.`);
  checkUsage(ca, 'signing certificates');
  checkDates(ca, now);
  const { spki, pkcs8 } = await generateKeyPair(keyType);
  const fields = {
    subject: commonName(holder.user ? `${holder.user}@${holder.host}` : holder.host),
    spki,
    notBefore: now - BACKDATING_MS,
    notAfter: Math.min(now + parseDuration(validFor), ca.notAfter),
    extensions: [
      basicConstraints(),
      keyUsage(KEY_USAGE.digitalSignature | (keyType === 'ec' ? KEY_USAGE.keyAgreement : KEY_USAGE.keyEncipherment)),
      extension(
        EXTENSION_OIDS.extendedKeyUsage,
        sequence(oid(EMAIL_PROTECTION), holder.user ? '' : oid(TLS_SERVER), oid(TLS_CLIENT)),
      ),
      extension(EXTENSION_OIDS.subjectAltName, sequence(...altNames(holder))),
    ],
  };
  return inPem(await certify(fields, { name: ca.x509.subject.raw, key, keyId: ca.x509.keyId }), pkcs8);
}
