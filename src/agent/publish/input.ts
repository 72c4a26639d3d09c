import { GeopresenceError } from '../../base/errors.js';
import { suggestion } from '../../base/unknown-options.js';
import type { LocationInput, PresenceOptions } from '../../pidf/create.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import type { Sealer } from '../../smime/sealer.js';

/** A `Geopriv` brings its own rules, and so does any part of a location that was received. */
export type PublishedLocation = LocationInput | Geopriv;

/** What is published. The rules bind the caller's own locations; a received one keeps those it came with. */
export interface PublishContent extends Omit<PresenceOptions, 'entity' | 'id' | 'now' | 'location'> {
  readonly location?: PublishedLocation | readonly PublishedLocation[];
  /** A whole PIDF document of the caller's, in place of `location`. It is published under the agent's identity. */
  readonly document?: Uint8Array | string | Presence;
  /** Access rules that travel with the location, as its `cid:` external ruleset (RFC 4119 §2.2.2). */
  readonly ruleset?: AttachedRuleset;
}

export interface AttachedRuleset {
  /** Common policy XML, such as `writeRuleset` of geopresence/privacy gives. */
  readonly document: Uint8Array | string;
  /** It must sign, and may encrypt to the server. The default is the publication's. */
  readonly sealer?: Sealer;
}

const KEYS: Record<keyof PublishContent, unknown> = {
  location: true,
  document: true,
  ruleset: true,
  retainFor: true,
  retentionExpiry: true,
  retransmissionAllowed: true,
  externalRuleset: true,
  noteWell: true,
  method: true,
  extraMethods: true,
  providedBy: true,
  basic: true,
  activities: true,
  note: true,
  contact: true,
};

/** What a `document` states itself, and only a later update may replace. */
const DOCUMENT_PARTS = ['location', 'method', 'providedBy'] as const;

/** Setting one of these keys also clears the earlier values of those listed with it. */
const REPLACES: Partial<Record<keyof PublishContent, readonly (keyof PublishContent)[]>> = {
  document: [...DOCUMENT_PARTS, 'basic', 'activities', 'note', 'contact'],
  retainFor: ['retentionExpiry'],
  retentionExpiry: ['retainFor'],
};

export const isDocument = (value: object): value is Presence => 'locations' in value;

/** An event, a document or a geopriv may stand for the change itself. */
export const changesIn = (given: PublishContent | Presence | Geopriv): PublishContent =>
  isDocument(given) ? around(given, 'document') : 'rules' in given ? around(given, 'location') : given;

export function withChanges(earlier: PublishContent, changes: PublishContent): PublishContent {
  const clash = changes.document !== undefined && DOCUMENT_PARTS.find((key) => changes[key] !== undefined);
  if (clash) throw new GeopresenceError('invalid-option', `A document has its own ${clash}. Give one or the other.`);
  const content: Record<string, unknown> = { ...earlier };
  for (const [key, value] of Object.entries(changes)) {
    // A misspelt rule must not quietly publish a location under the default ones.
    if (!Object.hasOwn(KEYS, key)) {
      throw new GeopresenceError('invalid-option', `"${key}" is not something to publish. ${cureFor(key)}`);
    }
    if (value !== undefined) for (const other of REPLACES[key as keyof PublishContent] ?? []) delete content[other];
  }
  return { ...content, ...changes };
}

function cureFor(key: string): string {
  if (/^(type|lat|latitude|coords)$/.test(key)) return 'A place goes under "location".';
  // The flags --activity and --allow-retransmission are spelt too differently to be found as they are.
  return suggestion(key.replace(/^(activit)y$|^allow(?=Re)/, '$1'), Object.keys(KEYS));
}

/** A bare document or geopriv as content. Rule options beside it, as in `{ ...document, retainFor }`, are kept. */
function around(value: Presence | Geopriv, key: 'document' | 'location'): PublishContent {
  const options = Object.entries(value).filter(([name]) => /^(ret|external|noteWell|ruleset)/.test(name));
  return { ...Object.fromEntries(options), [key]: value };
}
