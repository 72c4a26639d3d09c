import { toBinaryString } from '../base/bytes.js';
import { GeopresenceError, type Warning } from '../base/errors.js';
import { isByValue, type LocationValue } from '../emergency/geolocation-header.js';
import { partNamedBy } from '../emergency/named-location.js';
import { decodedBody, type MimeEntity } from '../mime/entity.js';
import { mediaTypeOf } from '../mime/media-type.js';
import { contentIdOf, leafParts } from '../mime/multipart.js';
import { isSealed } from '../mime/sealed.js';
import { PIDF_MEDIA_TYPE } from '../pidf/namespaces.js';
import type { ReadLimits } from '../pidf/read/document.js';
import { brief } from '../pidf/warnings.js';
import type { Unsealer } from '../smime/unsealer.js';
import { type Findings, type FoundDocument, within } from './findings.js';
import { xmlDocuments } from './xml-documents.js';

export interface BodyOptions {
  readonly now: number;
  readonly limits: ReadLimits & { readonly maxBytes: number };
  /** Called only when there is something to unseal, or when a signature is required. */
  readonly unsealer: () => Promise<Unsealer>;
  readonly requireSignature?: boolean;
}

/** The documents in a body, and whether a Geolocation value points into it. A broken part is a warning beside a good one, and an error by itself. */
export async function bodyDocuments(
  entity: MimeEntity,
  options: BodyOptions,
  warnings: Warning[],
  geolocation: readonly LocationValue[] = [],
): Promise<Pick<Findings, 'parts' | 'documents'> & { isNamed: boolean }> {
  const parts = leafParts(await inflated(entity, options.limits.maxBytes, warnings), warnings);
  const named = new Set(geolocation.flatMap((value) => partNamedBy(value, parts, warnings) ?? []));
  const isNamed = named.size > 0 || geolocation.some(isByValue);
  const documents: FoundDocument[] = [];
  const failures: GeopresenceError[] = [];
  for (const part of new Set([...named, ...parts])) {
    const place =
      mediaTypeOf(entity).type.startsWith('multipart/') && !isSealed(entity)
        ? `part ${parts.indexOf(part) + 1}`
        : undefined;
    const own: Warning[] = [];
    try {
      documents.push(...(await partDocuments(part, options, own)).map((found) => ({ ...found, place })));
    } catch (error) {
      if (!(error instanceof GeopresenceError)) throw error;
      failures.push(
        place ? new GeopresenceError(error.code, `In ${place}: ${error.message}`, { cause: error }) : error,
      );
      own.push({ code: error.code, message: error.message });
    }
    for (const warning of own) warnings.push(within(place, warning));
  }
  if (failures[0] && documents.length === 0) throw failures[0];
  if (!entity.headers['content-type']) return { documents, isNamed };
  return {
    documents,
    isNamed,
    parts: parts.map((part) => ({ type: mediaTypeOf(part).type, contentId: contentIdOf(part) })),
  };
}

async function partDocuments(part: MimeEntity, options: BodyOptions, warnings: Warning[]): Promise<FoundDocument[]> {
  if (!isSealed(part)) {
    const documents = plainDocuments(part, options, warnings);
    // Refuses it, in the unsealer's words.
    if (documents.length > 0 && options.requireSignature) await (await options.unsealer()).unseal(part, options.now);
    return documents;
  }
  const unsealer = await options.unsealer();
  const unsealed = await unsealer.unseal(part, options.now);
  const { encrypted, signature } = unsealed;
  const inner = leafParts(unsealed.entity, warnings).flatMap((leaf) => plainDocuments(leaf, options, warnings));
  return inner.map((found) => {
    const signer = unsealer.signerFor(unsealed, { entity: found.presence.entity });
    return { ...found, seal: { encrypted, signature, signer } };
  });
}

function plainDocuments(part: MimeEntity, { now, limits }: BodyOptions, warnings: Warning[]): FoundDocument[] {
  const { type, parameters } = mediaTypeOf(part);
  const isLabelled = part.headers['content-type'] !== undefined;
  if (!/xml|pidf|^text\/plain|octet-stream/.test(type)) return [];
  const body = decodedBody(part);
  if (type !== PIDF_MEDIA_TYPE) {
    const text = toBinaryString(body).replaceAll('\0', '');
    const isXml = /^[\s\xef\xbb\xbf\xfe\xff]*</.test(text);
    if (!isXml || (isLabelled && !/<(?:[\w.-]{1,40}:)?(?:presence|geopriv)[\s>]/.test(text))) return [];
    const message = `A location object is labelled ${brief(type)}, where receivers look for ${PIDF_MEDIA_TYPE}.`;
    if (isLabelled && !/held/.test(type)) warnings.push({ code: 'media-type', message, reference: 'RFC 6442 §4.1' });
  }
  return xmlDocuments(body, { now, limits, charset: parameters.charset }, warnings);
}

/** Some softphones compress their bodies (RFC 3261 §20.12), and some of those leave out zlib's wrapper. */
async function inflated(entity: MimeEntity, maxOutputLength: number, warnings: Warning[]): Promise<MimeEntity> {
  const encoding = entity.headers['content-encoding'] ?? '';
  // A log may show the body already inflated, under the header that it came with.
  const isText = /^(?:\xef\xbb\xbf)?[\s -~]*$/.test(toBinaryString(entity.body.subarray(0, 24)));
  if (!/^(?:gzip|deflate)$/i.test(encoding) || isText) return entity;
  const { inflateRawSync, unzipSync } = await import('node:zlib');
  const [first = 0, second = 0] = entity.body;
  const isWrapped = first === 0x1f || ((first & 15) === 8 && (first * 256 + second) % 31 === 0);
  try {
    const body = (isWrapped ? unzipSync : inflateRawSync)(entity.body, { maxOutputLength });
    const message = `The body is raw deflate, without the wrapper that "${encoding}" stands for.`;
    if (!isWrapped) warnings.push({ code: 'body-encoding', message, reference: 'RFC 3261 §20.12' });
    return { ...entity, body };
  } catch (cause) {
    const message = `The body is not valid ${encoding}, or inflates to over ${maxOutputLength} bytes. Save its bytes unchanged.`;
    throw new GeopresenceError('body-encoding', message, { cause });
  }
}
