// Certificates and CRLs that issueCertificate would never make.
import { constructed, INTEGER } from '../../src/smime/asn1/read.js';
import { encode, integer, sequence, time } from '../../src/smime/asn1/write.js';
import { certificateOf } from '../../src/smime/certificates/certificate.js';
import { EXTENSION_OIDS, URI } from '../../src/smime/certificates/extensions.js';
import {
  basicConstraints,
  certify,
  commonName,
  extension,
  generateKeyPair,
  signFields,
} from '../../src/smime/certificates/write.js';
import { writeSignedData } from '../../src/smime/cms/signed-data.js';
import { readCrls } from '../../src/smime/index.js';
import { privateKeyOf } from '../../src/smime/keys/key-info.js';
import { pkcs7Mime } from '../../src/smime/layers.js';
import { DAY } from './fixtures.js';

export const NOW = Date.UTC(2030, 0);

/** An identity whose chain is everything above it but the root. With no issuer, it is a root. */
export async function issue(issuer, name, { extensions = [], from = NOW - DAY, until = NOW + DAY, keys } = {}) {
  keys ??= await generateKeyPair('ec');
  const [subject, key] = [commonName(name), privateKeyOf(keys.pkcs8)];
  const signer = issuer ? { name: issuer.certificate.x509.subject.raw, key: issuer.key } : { name: subject, key };
  const der = await certify({ subject, spki: keys.spki, notBefore: from, notAfter: until, extensions }, signer);
  const chain = issuer?.chain ? [issuer.certificate, ...issuer.chain] : issuer && [];
  return { certificate: certificateOf(der), key, keys, chain };
}

export const authority = (issuer, name, { pathLength = 9, extensions = [], ...options } = {}) =>
  issue(issuer, name, { extensions: [basicConstraints(pathLength), ...extensions], ...options });

export const named = (...uris) =>
  extension(EXTENSION_OIDS.subjectAltName, sequence(...uris.map((uri) => encode(URI, uri))));

/** Signed without the checks that a sealer makes of its own certificate. */
export async function signedBy(signer, content = 'Content-Type: text/plain\r\n\r\nhere') {
  const signing = { signer: { ...signer, chain: signer.chain ?? [] }, hash: 'SHA-256', detached: false };
  return pkcs7Mime('signed-data', await writeSignedData(content, signing, NOW));
}

export async function crl(issuer, revoked, { until = NOW + DAY, key = issuer.key, extensions = [] } = {}) {
  const entries = revoked.map(({ certificate }) => sequence(encode(INTEGER, certificate.x509.serial), time(NOW - DAY)));
  const der = await signFields(key, (algorithm) => [
    integer(1),
    algorithm,
    issuer.certificate.x509.subject.raw,
    time(NOW - 2 * DAY),
    time(until),
    entries.length > 0 ? sequence(...entries) : '',
    extensions.length > 0 ? encode(constructed(0), sequence(...extensions)) : '',
  ]);
  return readCrls(Buffer.from(der, 'latin1'))[0];
}
