import type { CanonicalAddress } from '../../base/address.js';
import { decodeUtf8 } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { readResponse } from '../../base/response.js';
import { decodedBody, type MimeEntity } from '../../mime/entity.js';
import { findByCid } from '../../mime/multipart.js';
import type { Presence } from '../../pidf/model.js';
import { type Ruleset, RULESET_TYPE } from '../../privacy/access-rules/ruleset.js';
import { readRuleset, readStoredRuleset } from '../../privacy/access-rules/xml/document.js';
import type { Context } from '../context.js';
import { isOwnRulesUrl } from '../http/xcap-uri.js';
import type { Settings } from '../settings.js';
import type { Content } from '../store/publication.js';
import { newTag } from '../tags.js';

const MAX_RULESETS = 4;
const FETCH_LIMIT_MS = 3000;

const parsed = new WeakMap<object, ReadonlyMap<string, Ruleset>>();

export const namesRuleset = ({ locations }: Presence): boolean =>
  locations.some(({ rules }) => rules.externalRuleset !== undefined);

const rulesetUris = ({ locations }: Presence): string[] =>
  [...new Set(locations.flatMap(({ rules }) => rules.externalRuleset ?? []))].slice(0, MAX_RULESETS);

/** The `cid:` rulesets that the presentity signed. Any other counts as not obtained. */
export async function attachedRulesets(
  presence: Presence,
  attachments: readonly MimeEntity[],
  presentity: CanonicalAddress,
  { seals, settings }: Context,
): Promise<Record<string, string>> {
  const unsealer = await seals.unsealerFor(presentity);
  const rulesets: Record<string, string> = {};
  for (const uri of rulesetUris(presence)) {
    const part = findByCid(attachments, uri);
    if (!part) continue;
    try {
      const unsealed = await unsealer.unseal(part, settings.clock.now());
      if (unsealer.signerFor(unsealed, { presentity })) rulesets[uri] = checked(decodedBody(unsealed.entity));
    } catch (error) {
      if (!(error instanceof GeopresenceError)) throw error;
    }
  }
  return rulesets;
}

/** The content with its `https:` rulesets as they are now: the same object if nothing changed. */
export async function withFetchedRulesets(
  content: Content,
  presentity: CanonicalAddress,
  settings: Settings,
): Promise<Content> {
  const isListed = (uri: string): boolean =>
    URL.canParse(uri) &&
    settings.rulesetOrigins.includes(new URL(uri).origin) &&
    !isOwnRulesUrl(uri, presentity, settings);
  const uris = content.presence ? rulesetUris(content.presence).filter(isListed) : [];
  const fetched = await Promise.all(uris.map((uri) => fetchRuleset(uri, settings)));
  if (uris.every((uri, i) => content.rulesets?.[uri] === fetched[i])) return content;
  const attached = Object.entries(content.rulesets ?? {}).filter(([uri]) => !uris.includes(uri));
  const current = uris.flatMap((uri, i) => (fetched[i] === undefined ? [] : [[uri, fetched[i]] as const]));
  return { ...content, id: newTag(), rulesets: Object.fromEntries([...attached, ...current]) };
}

async function fetchRuleset(uri: string, { limits, logger }: Settings): Promise<string | undefined> {
  try {
    // A redirect could lead to an origin that is not listed.
    const signal = AbortSignal.timeout(FETCH_LIMIT_MS);
    const response = await fetch(uri, { redirect: 'error', headers: { accept: RULESET_TYPE }, signal });
    if (response.ok && response.body) {
      const bytes = await readResponse(response, limits.rulesBytes);
      if (!bytes) throw new GeopresenceError('too-large', `The ruleset is larger than ${limits.rulesBytes} bytes.`);
      return checked(bytes);
    }
    await response.body?.cancel();
    logger.warn({ origin: new URL(uri).origin, status: response.status }, 'external ruleset refused');
  } catch {
    logger.warn({ origin: new URL(uri).origin }, 'external ruleset unreachable or unreadable');
  }
  return undefined;
}

/** The document as text. Throws if it is not a ruleset. */
function checked(bytes: Uint8Array): string {
  const document = decodeUtf8(bytes);
  readRuleset(document);
  return document;
}

/** The obtained rulesets of these contents by URI, with the presentity's own rules wherever they are named. */
export function externalRulesets(
  contents: readonly Content[],
  presentity: CanonicalAddress,
  own: Ruleset | undefined,
  settings: Settings,
): Map<string, Ruleset> {
  const found = new Map<string, Ruleset>();
  const disputed = new Set<string>();
  const documents = new Map<string, string | undefined>();
  for (const { presence, rulesets } of contents) {
    if (rulesets && !parsed.has(rulesets)) {
      parsed.set(rulesets, new Map(Object.entries(rulesets).map(([uri, text]) => [uri, readStoredRuleset(text)])));
    }
    for (const uri of presence ? rulesetUris(presence) : []) {
      const ruleset = isOwnRulesUrl(uri, presentity, settings) ? own : rulesets && parsed.get(rulesets)?.get(uri);
      if (ruleset) found.set(uri, ruleset);
      // Two devices may mean different rules by one URI, and neither's may govern the other's location.
      if (documents.has(uri) && documents.get(uri) !== rulesets?.[uri]) disputed.add(uri);
      documents.set(uri, rulesets?.[uri]);
    }
  }
  for (const uri of disputed) found.delete(uri);
  return found;
}
