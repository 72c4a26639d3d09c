import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createAuthority, issueCertificate, readCertificates, readIdentity } from '../../src/smime/index.js';
import { scratch } from './processes.js';

// From a week ago until ten years on, so that a manual clock may move either way.
const lifetime = () => ({ now: Date.now() - 7 * 86_400_000, validFor: '3650d' });

/**
 * A fresh CA. Keys are P-256, which takes milliseconds; pass 'rsa' where the kind of key matters.
 *
 *   const pki = await createPki();
 *   const alice = await pki.issue('sip:alice@example.com'); // or 'sip:example.com' for a server
 *   createSealer({ signer: alice.identity, encryptTo: [bob.certificate] });
 *   createUnsealer({ identities: [bob.identity], trust: pki.trust });
 *   cli(['seal', '-', '--sign', '--cert', alice.certFile, '--key', alice.keyFile]); // and pki.caFile
 */
export async function createPki(keyType = 'ec', name?) {
  const folder = scratch();
  let count = 0;
  const saved = (suffix, text) => {
    const path = join(folder, `${count++}${suffix}`);
    writeFileSync(path, text);
    return path;
  };
  const ca = await createAuthority({ keyType, name, ...lifetime() });
  return {
    /** `{ certificate, key }` in PEM. */
    pem: ca,
    trust: readCertificates(ca.certificate),
    caFile: saved('.pem', ca.certificate),
    async issue(uri, type = keyType) {
      const pem = await issueCertificate(ca, uri, { keyType: type, ...lifetime() });
      const identity = await readIdentity(pem.certificate, pem.key);
      const files = { certFile: saved('.pem', pem.certificate), keyFile: saved('.key', pem.key) };
      return { uri, pem, identity, certificate: identity.certificate, ...files };
    },
  };
}
