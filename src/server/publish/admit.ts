import { type CanonicalAddress, sameAddress } from '../../base/address.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { decodedBody, type MimeEntity } from '../../mime/entity.js';
import { mediaTypeOf } from '../../mime/media-type.js';
import { findByCid, leafParts } from '../../mime/multipart.js';
import { isSealed } from '../../mime/sealed.js';
import type { PresenceDocument } from '../../pidf/model.js';
import { PIDF_MEDIA_TYPE } from '../../pidf/namespaces.js';
import { readPresence } from '../../pidf/read/document.js';
import { lossesAmong } from '../../pidf/warnings.js';
import { keep } from '../../privacy/usage-rules/retention.js';
import type { Context } from '../context.js';
import { Refusal } from '../refusal.js';
import type { Content } from '../store/publication.js';
import { newTag } from '../tags.js';
import { PIDF_HEADERS, toWire, wireBytes } from '../wire.js';
import { attachedRulesets } from './external-rulesets.js';
import { Markup } from './markup.js';
import { READ_LIMITS } from './room.js';

export const PUBLISHABLE = `${PIDF_MEDIA_TYPE}, application/pkcs7-mime, multipart/signed, multipart/related`;

// An update that changes only values stays about as long. Beyond this many bytes the fast path is not tried.
const MAX_LENGTH_CHANGE = 128;

export interface Admitted {
  readonly content: Content;
  /** How many locations were past their deadline, and so removed. */
  readonly expired: number;
  /** What else of the body is not kept. */
  readonly losses: readonly Warning[];
}

const NO_LOSSES: readonly Warning[] = [];
const PART_IGNORED: Warning = {
  code: 'part-ignored',
  message: 'Only one document is kept, with the rulesets that it names. Publish any other on its own.',
};

/** The ruleset would be skipped, since the server cannot see what it governs. */
export const unenforceable = (): Refusal =>
  new Refusal(
    400,
    'ruleset-unenforceable',
    'The server cannot read this body, so it cannot apply a ruleset to it. Encrypt to the server, or leave the ruleset out.',
  );

interface Opened {
  readonly document: PresenceDocument;
  /** The body as it was received, which watchers may be sent unchanged if it proves fit for that. */
  readonly original: MimeEntity | undefined;
  readonly signed: boolean;
  readonly encrypted: boolean;
}

/** Turns the body of a PUBLISH into what may be kept of it, or refuses it. */
export async function admit(body: MimeEntity, presentity: CanonicalAddress, context: Context): Promise<Admitted> {
  const [main, ...attachments] = partsOf(body);
  const opened = isSealed(main) ? await unseal(main, presentity, context) : open(main, context);
  if (!opened) {
    if (attachments.length > 0) throw unenforceable();
    const content = { id: newTag(), deadline: Infinity, original: toWire(main), signed: false, encrypted: true };
    return { content, expired: 0, losses: NO_LOSSES };
  }

  const { document, signed, encrypted } = opened;
  const { entity, holders, locations, notes, extensions } = document;
  const namesPresentity = entity !== undefined && sameAddress(entity, presentity);
  if (entity !== undefined && !namesPresentity && context.directory.isUser(entity)) {
    throw new Refusal(403, 'entity-mismatch', `The document's entity names another user. Make it ${presentity}.`);
  }
  // If the document names a pseudonym or nobody, watchers get it under the address that they subscribed to.
  const named = { entity: namesPresentity ? entity : presentity, holders, locations, notes, extensions };
  const { presence, expired, deadline } = keep(named, context.settings.clock.now());

  // A deadline counted from receipt must be written out, or the next hop would start the clock again.
  const isWhole = expired.length === 0 && !locations.some(({ deadlineFrom }) => deadlineFrom === 'receipt');
  const isFit = signed || (namesPresentity && document.warnings.length === 0);
  const received = isWhole && isFit && opened.original ? toWire(opened.original) : undefined;
  // Watchers are sure to read only UTF-8 (RFC 3863 §4.1), so any other encoding is written anew.
  const original = signed || received?.isText ? received : undefined;
  const rulesets =
    attachments.length > 0 ? await attachedRulesets(presence, attachments, presentity, context) : undefined;
  return {
    content: { id: newTag(), presence, deadline, original, signed, encrypted, rulesets, markup: undefined },
    expired: expired.length,
    losses: lossesOf(opened, attachments),
  };
}

function lossesOf({ document, encrypted }: Opened, attachments: readonly MimeEntity[]): Warning[] {
  const losses = lossesAmong(document.warnings).map(({ code, message }) => ({
    code,
    // The cause could quote the plaintext, and the response is not encrypted.
    message: encrypted ? 'Part of the encrypted content was left out. Inspect it unsealed.' : message,
  }));
  if (attachments.length === 0) return losses;
  const uris = new Set(document.locations.flatMap(({ rules }) => rules.externalRuleset ?? []));
  const cited = new Set([...uris].map((uri) => findByCid(attachments, uri)));
  return attachments.every((part) => cited.has(part)) ? losses : [PART_IGNORED, ...losses];
}

function partsOf(body: MimeEntity): [main: MimeEntity, ...attachments: MimeEntity[]] {
  const encoding = body.headers['content-encoding'];
  if (encoding && encoding.toLowerCase() !== 'identity') {
    throw new Refusal(415, 'unsupported-media-type', 'Send the body uncompressed.', { 'Accept-Encoding': 'identity' });
  }
  if (!/^multipart\/(?:related|mixed)/i.test(body.headers['content-type'] ?? '')) return [body];
  const parts = leafParts(body);
  const main = parts.find(isPidf) ?? parts.find(isSealed);
  if (!main) throw unsupported();
  return [main, ...parts.filter((part) => part !== main)];
}

const isPidf = (entity: MimeEntity): boolean => mediaTypeOf(entity).type === PIDF_MEDIA_TYPE;

const unsupported = (): Refusal =>
  new Refusal(415, 'unsupported-media-type', `Publish ${PIDF_MEDIA_TYPE}, sealed or not.`, { Accept: PUBLISHABLE });

/**
 * The fast path of `admit`, for a plain body that differs from the content it replaces only in its values. Undefined
 * for any other body.
 */
export function admitLike(earlier: Content, { headers, body }: MimeEntity, now: number): Admitted | undefined {
  const { original } = earlier;
  if (!original || earlier.signed || earlier.encrypted || !sameHeaders(headers, original.headers)) return undefined;
  if (Math.abs(body.length - original.body.length) > MAX_LENGTH_CHANGE) return undefined;
  const markup = earlier.markup ?? Markup.of(original.body, earlier.presence!);
  const bytes = wireBytes(body);
  const read = markup?.read(bytes);
  if (!read) return undefined;
  const { presence, expired, deadline } = keep(read, now);
  if (expired.length > 0) return undefined;
  const received = { headers: original.headers, body: bytes, isText: true };
  const content = {
    id: newTag(),
    presence,
    deadline,
    original: received,
    signed: false,
    encrypted: false,
    rulesets: undefined,
    markup,
  };
  return { content, expired: 0, losses: NO_LOSSES };
}

const sameHeaders = (a: MimeEntity['headers'], b: MimeEntity['headers']): boolean =>
  a['content-type'] === b['content-type'] && !a['content-encoding'] && !a['content-transfer-encoding'];

function open(entity: MimeEntity, { settings }: Context): Opened {
  const { type, parameters } = mediaTypeOf(entity);
  if (type !== PIDF_MEDIA_TYPE) throw unsupported();
  const body = decodedBody(entity);
  const { charset } = parameters;
  const document = readPresence(body, { now: settings.clock.now(), charset, limits: READ_LIMITS });
  const headers = charset === undefined ? PIDF_HEADERS : { 'content-type': entity.headers['content-type']! };
  return { document, original: { headers, body }, signed: false, encrypted: false };
}

/** These errors end by naming a setting of the reader's, which is the server. The publisher is told what it can do. */
const SEALING_CURES = new Map([
  ['untrusted-signer', 'Sign with a certificate from a CA that this server trusts.'],
  ['signer-mismatch', 'Sign with your own certificate.'],
  ['signer-unknown', 'Include the certificate in the signature.'],
  ['legacy-algorithm', 'Use SHA-256, AES and keys of 2048 bits.'],
  ['rsa-pkcs1-refused', 'Send RSA-OAEP.'],
]);

/** Decrypts and verifies a body. Undefined if it is encrypted to others, so that the server can only pass it on. */
async function unseal(entity: MimeEntity, presentity: CanonicalAddress, context: Context): Promise<Opened | undefined> {
  const unsealer = await context.seals.unsealerFor(presentity);
  let encrypted = false;
  try {
    const unsealed = await unsealer.unseal(entity, context.settings.clock.now());
    encrypted = unsealed.encrypted;
    const { document, original } = open(unsealed.entity, context);
    unsealer.signerFor(unsealed, { presentity, entity: document.entity });
    const signed = unsealed.signature !== 'none';
    return { document, original: signed ? unsealed.signedEntity : original, signed, encrypted };
  } catch (error) {
    if (!(error instanceof GeopresenceError) || error instanceof Refusal) throw error;
    // A failed decryption is no error: the password may be one that only the watchers have. Treating both cases alike
    // also keeps the answer from revealing whether the padding was valid.
    if (error.code === 'not-a-recipient' || error.code === 'decryption-failed') return undefined;
    // The cause could quote the plaintext, and the response is not encrypted.
    if (encrypted) throw new Refusal(400, error.code, 'The encrypted content was refused. Inspect it unsealed.');
    const cure = SEALING_CURES.get(error.code);
    throw cure
      ? new Refusal(400, error.code, `${error.message.slice(0, error.message.lastIndexOf('. '))}. ${cure}`)
      : error;
  }
}
