// What one watcher gets to see of a document. Start at `disclose`. It removes holders and attributes (attributes.ts,
// place-hints.ts) and blurs locations (coarsen.ts, grid.ts). steady.ts then hides when a blurred view was updated.
import { composePresence } from '../../pidf/compose.js';
import type { Geopriv, Note, Presence } from '../../pidf/model.js';
import { writeDateTime } from '../../xml/date-time.js';
import { type GrantContext, grantFor } from '../access-rules/location-grant.js';
import { altersUsageRules, type Permission, providesAllPresence } from '../access-rules/permission.js';
import type { Transformations } from '../access-rules/ruleset.js';
import { deadlineOf, keep } from '../usage-rules/retention.js';
import { providesHolder, withAttributes } from './attributes.js';
import { coarsen } from './coarsen.js';
import type { KeyedHash } from './grid.js';
import { withoutPlaceHints } from './place-hints.js';

// A rule's note is repeated in each location. Locations beyond this are withheld, or the view could outgrow a NOTIFY.
const MOST_NOTE_BYTES = 200_000;
const mostBytesOf = ({ text, lang = '' }: Note): number => 64 + '&quot;'.length * (text.length + lang.length);

export interface DiscloseOptions extends GrantContext {
  readonly presentity: string;
  /** Chooses between two landmarks when a position is coarsened. */
  readonly keyedHash: KeyedHash;
}

export interface Disclosure {
  /** The watcher's view: the same object if nothing changed. */
  readonly presence: Presence;
  /** Nothing was removed or altered, so the received bytes may stand for the view. */
  readonly full: boolean;
  /** The view hides something that changes with each update, so it must pass through `steady` before it is sent. */
  readonly coarse: boolean;
}

/**
 * The gate for leaving: what one watcher may see of a document now.
 *
 * @example
 * const view = disclose(presence, permission, { now: Date.now(), presentity, keyedHash }).presence;
 */
export function disclose(presence: Presence, permission: Permission, options: DiscloseOptions): Disclosure {
  // Made just as for someone who has published nothing, so that polite blocking cannot be told from being offline.
  if (permission.handling !== 'allow') {
    return { presence: composePresence(options.presentity, []), full: false, coarse: true };
  }
  const kept = keep(presence, options.now).presence;
  if (permission.basis === 'self') return { presence: kept, full: kept === presence, coarse: false };

  let shortOfFull = !permission.unreduced;
  let retimed = false;
  let noteBytes = 0;
  // Made only once a location differs, so that the common case allocates nothing.
  let altered: Geopriv[] | undefined;
  for (let i = 0; i < kept.locations.length; i++) {
    const location = kept.locations[i]!;
    const grant = grantFor(location, permission, kept, options);
    // A grant for this location alone may name other services and devices than the watcher's whole permission does.
    const isProvided = grant && (grant === permission || providesHolderOf(location, grant, kept));
    if (grant?.noteWell) noteBytes += mostBytesOf(grant.noteWell);
    const view = isProvided && noteBytes <= MOST_NOTE_BYTES ? viewOf(location, grant, options) : undefined;
    if (!view || !grant?.unreduced) shortOfFull = true;
    else if (view.rules.retentionExpiry !== location.rules.retentionExpiry) retimed = true;
    if (view !== location) altered ??= kept.locations.slice(0, i);
    if (view) altered?.push(view);
  }
  let view = altered ? { ...kept, locations: altered } : kept;
  if (!providesAllPresence(permission)) view = withComponents(view, permission);
  if (view.locations.length < kept.locations.length) shortOfFull = true;
  // A hint cannot be compared with a location condition, and may be of another place.
  if (shortOfFull || permission.perLocation) view = withoutPlaceHints(view);
  const coarse = shortOfFull || retimed || view.holders.length < kept.holders.length;
  return view === presence ? { presence, full: true, coarse } : { presence: bare(view), full: false, coarse };
}

const providesHolderOf = (location: Geopriv, grant: Transformations, { holders }: Presence): boolean =>
  holders.some((holder) => holder.id === location.holder.id && providesHolder(grant, holder, true));

function viewOf(location: Geopriv, grant: Transformations, options: DiscloseOptions): Geopriv | undefined {
  // A location that may not be retained at all would be past its deadline on arrival.
  if (grant.retentionSeconds === 0) return undefined;
  const view = grant.unreduced ? location : coarsen(location, grant, options.keyedHash, options.presentity);
  return view && altersUsageRules(grant) ? withUsageRules(view, grant, options.now) : view;
}

/** The location with the usage rules that the grant sets (RFC 6772 §6.1 to §6.4). A deadline never becomes later. */
function withUsageRules(location: Geopriv, grant: Transformations, now: number): Geopriv {
  const { retransmissionAllowed, retentionSeconds = Infinity, noteWell, keepRuleReference } = grant;
  let { rules } = location;
  if (retransmissionAllowed !== undefined && retransmissionAllowed !== rules.retransmissionAllowed) {
    rules = { ...rules, retransmissionAllowed };
  }
  const deadline = now + retentionSeconds * 1000;
  if (deadline < deadlineOf(location)) rules = { ...rules, retentionExpiry: writeDateTime(deadline) };
  if (noteWell) rules = { ...rules, noteWell };
  if (keepRuleReference === false && rules.externalRuleset !== undefined) {
    const { externalRuleset: _dropped, ...rest } = rules;
    rules = rest;
  }
  if (rules === location.rules) return location;
  const { deadlineFrom: _stated, ...rest } = location;
  return { ...rest, rules };
}

function withComponents(presence: Presence, permission: Permission): Presence {
  const located = new Set(presence.locations.map(({ holder }) => holder.id));
  const holders = presence.holders
    .filter((holder) => providesHolder(permission, holder, located.has(holder.id)))
    .map((holder) => withAttributes(holder, permission));
  const outer = withAttributes(presence, permission);
  if (presence.holders.every((holder, i) => holder === holders[i])) return outer;
  const provided = new Set(holders.map(({ id }) => id));
  const locations = presence.locations.filter(({ holder }) => provided.has(holder.id));
  return { ...outer, holders, locations };
}

// Drops the `warnings` of a document that was read, since they may quote what the view hides.
function bare(presence: Presence): Presence {
  if (!('warnings' in presence)) return presence;
  const { warnings: _ofTheSource, ...rest } = presence;
  return rest;
}
