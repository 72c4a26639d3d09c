// The two MIME forms of S/MIME (RFC 8551 §3.2, §3.5.3).
import { decodeUtf8, fromBinaryString, toBinaryString } from '../base/bytes.js';
import { decodedBody, type MimeEntity, parseEntity, writeEntity } from '../mime/entity.js';
import { mediaTypeOf } from '../mime/media-type.js';
import { joinMultipart, parseMultipart, splitMultipart, writeMultipart } from '../mime/multipart.js';
import { encodeBase64 } from '../mime/transfer-encoding.js';
import { type Hash, unsupported } from './asn1/algorithms.js';
import { decodeBlock, isBer, pemBlocks } from './asn1/pem.js';
import { malformed, type Octets } from './asn1/read.js';
import { type ContentInfo, readContentInfo, type SmimeType } from './cms/content-info.js';

const SIGNATURE_TYPE = 'application/pkcs7-signature';
const HYPHEN = 0x2d;

export interface Layer {
  readonly cms: ContentInfo;
  /** The first part of a multipart/signed. */
  readonly detached?: Octets;
  /** That part with CRLF line ends, if it has others. A signer may have signed that form (RFC 8551 §3.1.1). */
  readonly canonical?: Octets;
}

function attachment(type: string, name: string, der: Octets): MimeEntity {
  const headers = {
    'content-type': `${type}; name=${name}`,
    'content-transfer-encoding': 'base64',
    'content-disposition': `attachment; filename=${name}`,
  };
  return { headers, body: encodeBase64(der) };
}

export const pkcs7Mime = (type: SmimeType, der: Octets): MimeEntity =>
  attachment(`application/pkcs7-mime; smime-type=${type}`, 'smime.p7m', der);

export function multipartSigned(content: Octets, signature: Octets, hash?: Hash): MimeEntity {
  const parts = [fromBinaryString(content), writeEntity(attachment(SIGNATURE_TYPE, 'smime.p7s', signature))];
  return joinMultipart('signed', parts, { protocol: SIGNATURE_TYPE, micalg: hash?.toLowerCase() ?? 'unknown' });
}

/** Readers of multipart/signed rewrite line ends before they verify, so a body that this would change goes in base64. */
export function survivingTransport(entity: MimeEntity): MimeEntity {
  const fragile = /\0|\r(?!\n)|(?<!\r)\n|^[^\r\n]{999}/m.test(toBinaryString(entity.body));
  if (!fragile) return entity;
  // RFC 2045 §6.4: a multipart is never encoded as a whole; its parts are.
  const { type, parameters } = mediaTypeOf(entity);
  if (type.startsWith('multipart/') && type !== 'multipart/signed') {
    const safe = writeMultipart(
      type.slice('multipart/'.length),
      parseMultipart(entity).map(survivingTransport),
      parameters,
    );
    return { headers: { ...entity.headers, ...safe.headers }, body: safe.body };
  }
  const headers = { ...entity.headers, 'content-transfer-encoding': 'base64' };
  return { headers, body: encodeBase64(toBinaryString(decodedBody(entity))) };
}

/** Told by the bytes, since peers send base64 without saying so, and binary while saying base64. */
function cmsOf({ body }: MimeEntity): ContentInfo {
  const binary = isBer(toBinaryString(body.subarray(0, 16)));
  if (binary) return readContentInfo(toBinaryString(body));
  const text = decodeUtf8(body);
  // Base64 has no hyphen, and the armour of `gpgsm --armor` does.
  return readContentInfo(decodeBlock((text.includes('-') && pemBlocks(text)[0]) || { text }));
}

export function readLayer(entity: MimeEntity): Layer {
  const { type, parameters } = mediaTypeOf(entity);
  if (type !== 'multipart/signed') return { cms: cmsOf(entity) };
  if (!/^application\/(x-)?pkcs7-signature$/i.test(parameters['protocol'] ?? SIGNATURE_TYPE)) {
    unsupported('A multipart/signed protocol other than S/MIME');
  }
  // `survivingTransport` must encode a multipart/signed as a whole, and base64 has no hyphen.
  const body = entity.body.includes(HYPHEN) ? entity.body : decodedBody(entity);
  const [content, signature, extra] = splitMultipart({ headers: entity.headers, body });
  if (!content || !signature || extra) throw malformed('a multipart/signed must have exactly two parts');
  const cms = cmsOf(parseEntity(signature));
  if (cms.type !== 'signed-data') throw malformed('its second part is not a signature');
  const detached = toBinaryString(content);
  const canonical = detached.replace(/\r\n?|\n/g, '\r\n');
  return canonical === detached ? { cms, detached } : { cms, detached, canonical };
}
