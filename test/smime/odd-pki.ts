// Certificates and CRLs that issueCertificate would never make.
import * as assert from 'uvu/assert';
import { writePem } from '../../src/smime/asn1/pem.js';
import { constructed, INTEGER } from '../../src/smime/asn1/read.js';
import { encode, integer, sequence, time } from '../../src/smime/asn1/write.js';
import { certificateOf } from '../../src/smime/certificates/certificate.js';
import { EXTENSION_OIDS } from '../../src/smime/certificates/extensions.js';
import { URI } from '../../src/smime/certificates/general-name.js';
import {
  basicConstraints,
  certify,
  commonName,
  extension,
  generateKeyPair,
  signFields,
} from '../../src/smime/certificates/write.js';
import { writeSignedData } from '../../src/smime/cms/signed-data.js';
import { createUnsealer, readCrls } from '../../src/smime/index.js';
import { privateKeyOf } from '../../src/smime/keys/key-info.js';
import { pkcs7Mime } from '../../src/smime/layers.js';
import { assertRefused } from '../support/refusals.js';
import { DAY } from './fixtures.js';

const ENUMERATED = 0x0a;

export const NOW = Date.UTC(2030, 0);

/** An identity whose chain is everything above it but the root. With no issuer, it is a root. */
export async function issue(issuer, name, { extensions = [], from = NOW - DAY, until = NOW + DAY, keys } = {}) {
  keys ??= await generateKeyPair('ec');
  const [subject, key] = [commonName(name), privateKeyOf(keys.pkcs8)];
  const signer = issuer
    ? { name: issuer.certificate.x509.subject.raw, key: issuer.key, keyId: issuer.certificate.x509.keyId }
    : { name: subject, key };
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

export async function crlFile(issuer, revoked, options = {}) {
  const { from = NOW - 2 * DAY, until = NOW + DAY, key = issuer.key, extensions = [], reason } = options;
  const why = reason
    ? sequence(extension(EXTENSION_OIDS.reasonCode, encode(ENUMERATED, String.fromCharCode(reason))))
    : '';
  const entries = revoked.map(({ certificate }) =>
    sequence(encode(INTEGER, certificate.x509.serial), time(NOW - DAY), why),
  );
  const der = await signFields(key, (algorithm) => [
    integer(1),
    algorithm,
    issuer.certificate.x509.subject.raw,
    time(from),
    time(until),
    entries.length > 0 ? sequence(...entries) : '',
    extensions.length > 0 ? encode(constructed(0), sequence(...extensions)) : '',
  ]);
  return Buffer.from(der, 'latin1');
}

export const crl = async (...given) => readCrls(await crlFile(...given))[0];

export const pemOf = (...holders) =>
  holders.map(({ certificate }) => writePem('CERTIFICATE', certificate.x509.raw)).join('');

export const keyOf = (...holders) => holders.map(({ keys }) => writePem('PRIVATE KEY', keys.pkcs8)).join('');

/** How a signer fares with a reader who trusts this root. */
export function trusting(root) {
  const open = async (signer, options?, now = NOW) =>
    createUnsealer({ trust: [root.certificate], ...options }).unseal(await signedBy(signer), now);
  return {
    open,
    accepted: async (...given) => assert.is((await open(...given)).signature, 'verified'),
    refused: (code, ...given) => assertRefused(() => open(...given), code),
  };
}
