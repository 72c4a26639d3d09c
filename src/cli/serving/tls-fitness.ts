import { X509Certificate } from 'node:crypto';
import { GeopresenceError } from '../../base/errors.js';
import type { KeyMaterial } from '../../server/options.js';

const SERVER_AUTH = '1.3.6.1.5.5.7.3.1';

/** Why every TLS client would refuse this certificate, if they would. */
export function unfitForTls(pem: KeyMaterial, now: number): string | undefined {
  let certificate: X509Certificate;
  try {
    certificate = new X509Certificate(pem);
  } catch {
    return 'is not a certificate in PEM';
  }
  // Node's `keyUsage` is the extended key usage, and is absent if the certificate names none.
  const purposes = certificate.keyUsage as readonly string[] | undefined;
  if (purposes && !purposes.includes(SERVER_AUTH)) return 'is not for TLS servers, as it lacks the purpose serverAuth';
  if (Date.parse(certificate.validTo) < now) return `expired on ${certificate.validTo}`;
  return undefined;
}

export function assertFitForTls(pem: KeyMaterial): void {
  const fault = unfitForTls(pem, Date.now());
  if (!fault) return;
  const cure = 'Get a new one from your CA, or from "geopresence certs sip:HOST".';
  throw new GeopresenceError('invalid-config', `tls.certificate: it ${fault}. ${cure}`);
}
