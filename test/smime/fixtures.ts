import { decodedBody } from '../../src/mime/entity.js';
import { createPki } from '../support/pki.js';

export const DAY = 86_400_000;

export const pidf = (entity = 'pres:alice@example.com') =>
  `<?xml version="1.0" encoding="UTF-8"?>
<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="${entity}">
  <tuple id="t1"><status><basic>open</basic></status><note>Schärding</note></tuple>
</presence>
`;

export const LOCATION = { headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(pidf()) };

/** Every byte value, and every kind of line end. */
export const BINARY = Buffer.concat([Buffer.from(Array.from({ length: 256 }, (_, i) => i)), Buffer.from('\r\n\n\r')]);

export const textOf = ({ entity }) => Buffer.from(entity.body).toString();

export const derOf = (entity) => Buffer.from(decodedBody(entity));

export const cms = (der) => ({ headers: { 'content-type': 'application/pkcs7-mime' }, body: der });

export function flipped(bytes, index, mask = 1) {
  const copy = Buffer.from(bytes);
  copy[index < 0 ? copy.length + index : index] ^= mask;
  return copy;
}

/** A CA with a name beyond ASCII, and Alice and Bob with each kind of key. */
export async function createPeople() {
  const pki = await createPki('rsa', 'Zertifizierungsstelle Schärding 認証局');
  const both = async (uri) => ({ rsa: await pki.issue(uri, 'rsa'), ec: await pki.issue(uri, 'ec') });
  const [alice, bob] = await Promise.all([both('sip:alice@example.com'), both('sip:bob@example.com')]);
  return { pki, alice, bob };
}
