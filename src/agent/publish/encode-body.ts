import { sameAddress } from '../../base/address.js';
import { encodeUtf8, randomToken } from '../../base/bytes.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import type { MimeEntity } from '../../mime/entity.js';
import { mediaTypeOf } from '../../mime/media-type.js';
import { writeMultipart } from '../../mime/multipart.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import { PIDF_MEDIA_TYPE } from '../../pidf/namespaces.js';
import { writePresence } from '../../pidf/write.js';
import { deadlineOf } from '../../privacy/usage-rules/retention.js';
import type { Sealer } from '../../smime/sealer.js';
import { stamped } from '../issue-stamp.js';
import { renewalTime } from '../timing.js';
import { type ComposedDocument, documentAt } from './compose-document.js';
import type { AttachedRuleset } from './input.js';

/** A document as it goes on the wire. */
export interface EncodedBody {
  readonly entity: MimeEntity;
  readonly presence: Presence;
  readonly isEncrypted: boolean;
  /** What had to be left out, or will make watchers reject it. */
  readonly warnings: readonly Warning[];
  /** The earliest retention-expiry among its locations. */
  readonly deadline: number;
  /** When a new body is due: shortly before a relative retention runs out, or when a fixed deadline comes. */
  readonly replaceAt: number;
}

/** Writes the document, seals it if there is a sealer, and attaches the ruleset if there is one. `issuedAt` orders signed bodies, and must not go back when the clock does. */
export async function encodeBody(
  composed: ComposedDocument,
  sealer: Sealer | undefined,
  now: number,
  issuedAt = now,
): Promise<EncodedBody> {
  const { ruleset } = composed.content;
  const issued = documentAt(composed, now);
  const attached = ruleset && (await sealRuleset(ruleset, sealer, now));
  const presence = attached ? { ...issued, locations: issued.locations.map((it) => citing(it, attached)) } : issued;
  const warnings = [...composed.losses, ...signerWarnings(sealer, presence)];
  const plain = { headers: { 'content-type': PIDF_MEDIA_TYPE }, body: writePresence(presence, { warnings }) };
  const root = sealer ? await sealer.seal(sealer.signs ? stamped(plain, issuedAt) : plain, now) : plain;
  const entity = attached ? writeMultipart('related', [root, attached], { type: mediaTypeOf(root).type }) : root;

  const fixed = composed.presence.locations.filter((it) => !composed.renewed.has(it));
  const renewAt = composed.renewed.size > 0 ? renewalTime(now, now + composed.retention) : Infinity;
  return {
    entity,
    presence,
    isEncrypted: sealer?.encrypts ?? false,
    warnings,
    deadline: Math.min(...presence.locations.map(deadlineOf)),
    replaceAt: Math.min(renewAt, ...fixed.map(deadlineOf)),
  };
}

/** Only a warning, since watchers may have been told to trust the signer for everyone, as they can a server. */
function signerWarnings(sealer: Sealer | undefined, { entity = '' }: Presence): Warning[] {
  const certificate = sealer?.certificate;
  if (!certificate || certificate.uris.some((uri) => sameAddress(uri, entity))) return [];
  const name = certificate.uris[0] ?? certificate.subject;
  const message = `The certificate is that of ${name}, not ${entity}, so watchers who verify will reject this. Sign with your own.`;
  return [{ code: 'signer-mismatch', message }];
}

async function sealRuleset(ruleset: AttachedRuleset, fallback: Sealer | undefined, now: number): Promise<MimeEntity> {
  const { document, sealer = fallback } = ruleset;
  if (!sealer?.signs) {
    throw new GeopresenceError(
      'ruleset-unsigned',
      'An attached ruleset counts only if signed. Give a sealer that signs.',
    );
  }
  const body = typeof document === 'string' ? encodeUtf8(document) : document;
  const sealed = await sealer.seal({ headers: { 'content-type': 'application/auth-policy+xml' }, body }, now);
  return { ...sealed, headers: { ...sealed.headers, 'content-id': `<${randomToken()}@ruleset.invalid>` } };
}

/** The location with the attached ruleset named as its external ruleset. A received one keeps its own rules. */
function citing(location: Geopriv, ruleset: MimeEntity): Geopriv {
  if ('receivedFrom' in location) return location;
  const externalRuleset = `cid:${ruleset.headers['content-id']!.slice(1, -1)}`;
  return { ...location, rules: { ...location.rules, externalRuleset } };
}
