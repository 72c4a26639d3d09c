// Access rules (RFC 4745, 5025, 6772): who may watch, and what they get. Start at `permissionFor`. ruleset.ts has the
// model, conditions.ts finds the rules that match, union.ts combines them, edit.ts changes them and xml/ stores them.
// denials.ts and faults.ts say when a block outweighs a grant, and which rules cannot be enforced.
import { type CanonicalAddress, canonicalAddress } from '../../base/address.js';
import { same } from '../../base/same.js';
import type { Presence } from '../../pidf/model.js';
import { hasLocationCondition, hasVagueDenial, matchingRules, rulesAtBest, type Situation } from './conditions.js';
import { identityKey } from './identity.js';
import type { Rule, Ruleset, SubHandling, Transformations } from './ruleset.js';
import { highestHandling, unionOf } from './union.js';

/** What a watcher gets when no rule names them. */
export type DefaultAccess = 'open' | 'pending' | 'block';

/** All that one watcher may have, with the matching rules combined. */
export interface Permission extends Transformations {
  readonly handling: SubHandling;
  /** Who decided: the watcher is the presentity, a rule matched, or the server's default applied. */
  readonly basis: 'self' | 'rules' | 'default';
  /**
   * The matching rules, if one has a location condition. The other fields are then the most that any location gives,
   * and each location gets only what the rules that it meets grant.
   */
  readonly perLocation?: readonly Rule[];
}

export interface PermissionRequest {
  readonly presentity: string;
  /** The watcher's authenticated URI. */
  readonly watcher: string;
  /** Other URIs that were asserted for the same watcher, such as a `tel:` beside a `sip:`. */
  readonly aliases?: readonly string[];
  readonly ruleset?: Ruleset;
  readonly defaultAccess: DefaultAccess;
  readonly now: number;
  /** The presentity's state, for sphere and location conditions. */
  readonly presence?: Presence;
}

const EVERYTHING = { unreduced: true, services: 'all', devices: 'all', persons: 'all', allAttributes: true } as const;
const SELF: Permission = Object.freeze({ handling: 'allow', basis: 'self', ...EVERYTHING });
export const PENDING: Permission = Object.freeze({ handling: 'confirm', basis: 'default' });
export const OPEN: Permission = Object.freeze({ handling: 'allow', basis: 'default', ...EVERYTHING });
const DEFAULTS: Readonly<Record<DefaultAccess, Permission>> = {
  open: OPEN,
  pending: PENDING,
  block: Object.freeze({ handling: 'block', basis: 'default' }),
};

// The last permission made, by the first of its rules. Watchers who match the same rules share that one object.
const lastMade = new WeakMap<Rule, { rules: readonly Rule[]; unstated: SubHandling; permission: Permission }>();
const keys = new WeakMap<Permission, string>();

/**
 * Decides what a watcher may have. Hand the result to `disclose`.
 *
 * @example
 * const permission = permissionFor({ presentity, watcher, ruleset, defaultAccess: 'pending', now: Date.now() });
 */
export function permissionFor(request: PermissionRequest): Permission {
  const { presentity, watcher, aliases = [], ruleset, defaultAccess, now, presence } = request;
  const situation = { watcher: [watcher, ...aliases].map(identityKey), now, presence };
  return decide(canonicalAddress(presentity), ruleset, defaultAccess, situation);
}

/** `permissionFor`, for addresses that are canonical already. */
export function decide(
  presentity: CanonicalAddress,
  ruleset: Ruleset | undefined,
  defaultAccess: DefaultAccess,
  situation: Situation,
): Permission {
  if (situation.watcher[0] === presentity) return SELF;
  const permission = permissionUnder(ruleset && matchingRules(ruleset, situation), defaultAccess);
  // Any stranger could be the one whom the denial means.
  return permission === DEFAULTS.open && hasVagueDenial(ruleset) ? PENDING : permission;
}

/** Whether a watcher who is blocked now may be let in by these same rules, once a time, sphere or place has come. */
export const mayBeAdmitted = (
  ruleset: Ruleset | undefined,
  defaultAccess: DefaultAccess,
  situation: Situation,
): boolean => permissionUnder(ruleset && rulesAtBest(ruleset, situation), defaultAccess).handling !== 'block';

function permissionUnder(rules: readonly Rule[] | undefined, defaultAccess: DefaultAccess): Permission {
  if (!rules?.[0]) return DEFAULTS[defaultAccess];
  const unstated = DEFAULTS[defaultAccess].handling;
  let made = lastMade.get(rules[0]);
  if (
    made?.unstated !== unstated ||
    made.rules.length !== rules.length ||
    made.rules.some((rule, i) => rule !== rules[i])
  ) {
    lastMade.set(rules[0], (made = { rules, unstated, permission: combined(rules, unstated) }));
  }
  return made.permission;
}

/**
 * With no sub-handling RFC 5025 blocks. But a pure RFC 6772 document has none, so rules that give a location and say
 * nothing of the subscription get `unstated`.
 */
export function combined(rules: readonly Rule[], unstated: SubHandling): Permission {
  const granted = unionOf(rules.map((rule) => rule.transformations));
  const stated = rules.flatMap((rule) => rule.handling ?? []);
  const handling = stated.length > 0 ? highestHandling(stated) : grantsLocation(granted) ? unstated : 'block';
  if (handling !== 'allow') return { handling, basis: 'rules' };
  const permission: Permission = { handling, basis: 'rules', ...granted };
  const everywhere = rules.filter((rule) => !hasLocationCondition(rule));
  // A rule for one place changes nothing if the others admit the watcher and give as much.
  if (everywhere.length === rules.length) return permission;
  const anywhere = combined(everywhere, unstated);
  const isMoot = same(anywhere, permission) || (isFullGrant(anywhere) && isFullGrant(permission));
  return isMoot ? permission : { ...permission, perLocation: rules.map(impersonal) };
}

// So that watchers with equal terms still share one view.
const impersonal = ({ conditions, handling, transformations }: Rule): Rule => ({
  id: '',
  conditions: conditions.filter(({ type }) => type === 'location'),
  handling,
  transformations,
});

const grantsLocation = ({ unreduced, civic = 'none', radius }: Transformations): boolean =>
  unreduced === true || civic !== 'none' || radius !== undefined;

/** Permissions with equal keys get equal views, unless a location names an external ruleset. */
export function permissionKey(permission: Permission): string {
  let key = keys.get(permission);
  if (key === undefined) keys.set(permission, (key = JSON.stringify(permission)));
  return key;
}

/** Whether the presentity gave this watcher any document whole and unaltered, so that it need not be looked into. */
export function isFullGrant(permission: Permission): boolean {
  return (
    permission.handling === 'allow' &&
    permission.basis !== 'default' &&
    permission.unreduced === true &&
    !permission.perLocation &&
    providesAllPresence(permission) &&
    !altersUsageRules(permission)
  );
}

export const providesAllPresence = ({ services, devices, persons, allAttributes }: Transformations): boolean =>
  services === 'all' && devices === 'all' && persons === 'all' && allAttributes === true;

export const altersUsageRules = (granted: Transformations): boolean =>
  granted.retransmissionAllowed !== undefined ||
  granted.retentionSeconds !== undefined ||
  granted.noteWell !== undefined ||
  granted.keepRuleReference === false;
