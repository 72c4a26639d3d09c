import { GeopresenceError, messageOf } from '../base/errors.js';
import { secureContextOf, type TlsIdentity } from '../transport/listen/listeners.js';

const invalid = (message: string): GeopresenceError => new GeopresenceError('invalid-config', message);

/** OpenSSL takes a file that holds no certificate as an empty list of CAs, and then lets no client in. */
export function checkClientCa(tls: TlsIdentity | undefined): void {
  if (tls?.clientCa === undefined || /-BEGIN (?:TRUSTED )?CERTIFICATE-/.test(Buffer.from(tls.clientCa).toString()))
    return;
  throw invalid('tls.clientCa: it holds no certificate in PEM.');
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
