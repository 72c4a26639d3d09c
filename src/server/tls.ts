import { X509Certificate } from 'node:crypto';
import { GeopresenceError, messageOf } from '../base/errors.js';
import { secureContextOf, type TlsIdentity } from '../transport/listen/listeners.js';

const invalid = (message: string): GeopresenceError => new GeopresenceError('invalid-config', message);

/** OpenSSL stops reading CAs, without a word, at one that is damaged, and then lets none of their clients in. */
export function checkClientCa(tls: TlsIdentity | undefined): void {
  if (tls?.clientCa === undefined) return;
  const text = Buffer.from(tls.clientCa).toString();
  const blocks = text.match(/-----BEGIN (?:TRUSTED )?CERTIFICATE-----[^]*?(?=-----BEGIN|$)/g);
  if (!blocks) throw invalid('tls.clientCa: it holds no certificate in PEM.');
  const damaged = blocks.findIndex((block) => !isCertificate(block));
  if (damaged >= 0) throw invalid(`tls.clientCa: certificate ${damaged + 1} is damaged or cut short.`);
}

function isCertificate(pem: string): boolean {
  try {
    return Boolean(new X509Certificate(pem));
  } catch {
    return false;
  }
}

/** Throws unless listeners that began with `first` can go on with `next`. */
export async function checkRenewal(first: TlsIdentity | undefined, next: TlsIdentity | undefined): Promise<void> {
  if (!first !== !next || !first?.clientCa !== !next?.clientCa) {
    throw invalid('tls: adding or removing it, or its clientCa, needs a restart.');
  }
  checkClientCa(next);
  const { createSecureContext } = await import('node:tls');
  try {
    if (next) createSecureContext(secureContextOf(next));
  } catch (error) {
    throw invalid(`tls: the certificate and key cannot be used together: ${messageOf(error)}.`);
  }
}
