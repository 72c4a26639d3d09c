// For the commands and the server. It stands apart from `readIdentity`, so that a page pays for PKCS#12 only if it wants it.
import type { KeyFile } from '../asn1/pem.js';
import { readCertificates } from '../certificates/certificate.js';
import { type Identity, identityOf } from './identity.js';
import { isPkcs12, openPkcs12 } from './pkcs12.js';
import { readPrivateKeys } from './private-key.js';

/** Either file may be PKCS#12. The certificate file says who is meant, and the key file may hold other people's keys. */
export async function readAnyIdentity(
  certificate: KeyFile,
  key: KeyFile,
  password: string | undefined,
): Promise<Identity> {
  if (certificate === key && isPkcs12(key)) {
    const { certificates, keys } = await openPkcs12(key, password, 'certificates', 'keys');
    return identityOf(certificates, keys);
  }
  const own = isPkcs12(certificate)
    ? (await openPkcs12(certificate, password, 'certificates')).certificates
    : readCertificates(certificate);
  if (!isPkcs12(key)) return identityOf(own, await readPrivateKeys(key, password));
  // The store may hold the intermediates too.
  const { keys, certificates } = await openPkcs12(key, password, 'keys');
  return identityOf(own, keys, certificates);
}
