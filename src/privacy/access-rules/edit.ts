import { type CanonicalAddress, canonicalHost, parseAddress } from '../../base/address.js';
import { type Duration, parseDuration } from '../../base/duration.js';
import { GeopresenceError } from '../../base/errors.js';
import { readDateTime, writeDateTime } from '../../xml/date-time.js';
import { domainOf, identityKey, namesWatcher } from './identity.js';
import {
  CIVIC_PRECISIONS,
  type CivicPrecision,
  type Condition,
  PRESENCE_ATTRIBUTES,
  type Rule,
  type RuleIdentity,
  type Ruleset,
  type Transformations,
} from './ruleset.js';
import { quoted } from './xml/values.js';

/** What a watcher may have. With neither `precision` nor `radius`, everything. */
export interface Grant {
  /** The civic address, down to this level. Alone, it gives no position. */
  readonly precision?: CivicPrecision;
  /** The position, coarsened to this many metres. Alone, it gives no address. */
  readonly radius?: number;
  /** The longest that the watcher may keep a location. It never lengthens the published deadline. */
  readonly retainFor?: Duration;
  /** When the grant ends: a Date, or ISO 8601 with a zone. */
  readonly until?: Date | string;
  /** Overrides the published flag for this watcher. */
  readonly retransmissionAllowed?: boolean;
}

export const MAX_RADIUS = 10_000_000;

/** One person, or everyone in a domain. */
type Subject =
  { readonly id: CanonicalAddress; readonly domain?: never } | { readonly id?: never; readonly domain: string };

const ALL_COMPONENTS = { services: 'all', devices: 'all', persons: 'all' } as const;
// The attributes that reveal no place. A coarse grant lists them, since another server would take
// provide-all-attributes to include the rest.
const PLACELESS = PRESENCE_ATTRIBUTES.filter((name) => !/^(place-|time-offset)/.test(name));

/**
 * The rules with `watcher` (a URI, or `*@domain`) given exactly this grant, in place of whatever they had. Given
 * `now`, a grant to a domain also reaches those in it whose own rule has ended.
 *
 * @example
 * const rules = withGrant(undefined, 'sip:bob@example.com', { precision: 'city', retainFor: '10m' });
 */
export function withGrant(ruleset: Ruleset | undefined, watcher: string, grant: Grant = {}, now = -Infinity): Ruleset {
  // A number or `false` given in place of the object has no restricting keys, and would grant everything.
  if (Object.prototype.toString.call(grant) !== '[object Object]') {
    throw invalidGrant('the terms are an object, such as { radius: 500 }');
  }
  const conditions: Condition[] = [];
  if (grant.until !== undefined) {
    // From the epoch, so that a server whose clock is behind ours applies the grant at once.
    conditions.push({ type: 'validity', periods: [{ from: writeDateTime(0), until: endOf(grant.until) }] });
  }
  return withRule(
    ruleset,
    subjectOf(watcher),
    { conditions, handling: 'allow', transformations: permitting(grant) },
    now,
  );
}

/**
 * The rules with `watcher` (a URI, or `*@domain`) blocked, and excepted from every rule that granted them anything.
 *
 * @example
 * const stricter = withDenial(rules, 'sip:mallory@example.com');
 */
export function withDenial(ruleset: Ruleset | undefined, watcher: string): Ruleset {
  return withRule(ruleset, subjectOf(watcher), { conditions: [], handling: 'block', transformations: {} });
}

const invalidGrant = (rule: string): GeopresenceError => new GeopresenceError('invalid-grant', `In a grant, ${rule}.`);

function permitting(grant: Grant): Transformations {
  const { precision, radius, retainFor, retransmissionAllowed, until: _condition, ...others } = grant;
  // A misspelt restriction would otherwise grant everything.
  const [unknown] = Object.keys(others);
  if (unknown)
    throw invalidGrant(`${quoted(unknown)} is none of precision, radius, retainFor, until, retransmissionAllowed`);
  if (precision !== undefined && !CIVIC_PRECISIONS.includes(precision)) {
    throw invalidGrant(`the precision is one of ${CIVIC_PRECISIONS.join(', ')}`);
  }
  if (radius !== undefined && !(radius >= 1 && radius <= MAX_RADIUS)) {
    throw invalidGrant(`the radius is from 1 to ${MAX_RADIUS} metres`);
  }
  const retentionSeconds = retainFor === undefined ? undefined : Math.floor(parseDuration(retainFor) / 1000);
  if (retentionSeconds === 0) throw invalidGrant('the retention is at least 1s');
  return {
    ...(precision === undefined && radius === undefined
      ? { unreduced: true, allAttributes: true }
      : { attributes: PLACELESS, userInput: 'full' }),
    ...(precision !== undefined && { civic: precision }),
    ...(radius !== undefined && { radius: Math.ceil(radius) }),
    ...(retentionSeconds !== undefined && { retentionSeconds }),
    ...(retransmissionAllowed !== undefined && { retransmissionAllowed }),
    ...ALL_COMPONENTS,
  };
}

function endOf(until: Date | string): string {
  const read = typeof until === 'string' ? readDateTime(until) : { time: Number(until), hasZone: true };
  if (!read?.hasZone || Number.isNaN(read.time)) {
    throw invalidGrant('the end is a time with a zone, such as 2030-01-01T18:00:00Z');
  }
  return writeDateTime(read.time);
}

export function subjectOf(watcher: string): Subject {
  const id = identityKey(watcher.trim());
  const address = /\p{C}/u.test(watcher.trim()) ? undefined : parseAddress(id);
  if (address && !address.host.includes('*')) return address.user === '*' ? { domain: address.host } : { id };
  if (/^tel:\+?[\d*#]+(;[\w.=+-]+)*$/.test(id)) return { id };
  throw new GeopresenceError(
    'invalid-watcher',
    `${quoted(watcher)} names no watcher. Write sip:bob@example.com, or *@example.com for a whole domain.`,
  );
}

function withRule(ruleset: Ruleset | undefined, subject: Subject, rule: Omit<Rule, 'id'>, now = -Infinity): Ruleset {
  const denies = rule.handling === 'block';
  const others = (ruleset?.rules ?? []).flatMap((each) => without(each, subject, denies) ?? []);
  const identity: RuleIdentity = subject.domain
    ? {
        type: 'many',
        domain: subject.domain,
        except: denies ? [] : leftOutOf(ruleset?.rules ?? [], others, subject.domain, now),
      }
    : { type: 'one', id: subject.id! };
  const conditions: Condition[] = [{ type: 'identity', identities: [identity] }, ...rule.conditions];
  const name = (subject.id?.slice(4) ?? `all@${subject.domain}`).replace('@', '-at-').replace(/[^\w.-]/g, '');
  const made = { ...rule, id: `${denies ? 'deny' : 'allow'}-${name}`, conditions };
  return { rules: [...others, made, ...(identity.type === 'many' ? sequelsOf(made, identity, others) : [])] };
}

/**
 * An exception cannot end. So each person whom a domain's grant leaves out for a rule of their own that will end gets a
 * copy of that grant, which starts then. It names the domain first, so that the domain's next rule replaces it too.
 */
function sequelsOf(grant: Rule, group: RuleIdentity & { type: 'many' }, others: readonly Rule[]): Rule[] {
  const ends = new Map<string, number>();
  for (const rule of others.filter(isDecided)) {
    for (const id of namedIn([rule])) ends.set(id, Math.max(ends.get(id) ?? -Infinity, lastMomentOf(rule)));
  }
  return group.except.flatMap(({ id = '' }) => {
    const end = ends.get(id) ?? Infinity;
    if (end >= lastMomentOf(grant)) return [];
    const until = writeDateTime(Math.min(lastMomentOf(grant), END_OF_TIME));
    const conditions: Condition[] = [
      { type: 'identity', identities: [{ ...group, except: [] }] },
      { type: 'identity', identities: [{ type: 'one', id }] },
      { type: 'validity', periods: [{ from: writeDateTime(end), until }] },
    ];
    return { ...grant, id: `${grant.id}-later`, conditions };
  });
}

const END_OF_TIME = Date.UTC(9999, 0);

const lastMomentOf = ({ conditions }: Rule): number =>
  conditions
    .flatMap((each) => (each.type === 'validity' ? [each.periods.map(({ until }) => Date.parse(until))] : []))
    .reduce(
      (first, ends) =>
        Math.min(
          first,
          ends.reduce((a, b) => Math.max(a, b)),
        ),
      Infinity,
    );

const isDecided = ({ handling = 'confirm' }: Rule): boolean => handling !== 'confirm';

const identitiesOf = ({ conditions }: Rule): RuleIdentity[] =>
  conditions.flatMap((condition) => (condition.type === 'identity' ? condition.identities : []));

const namedIn = (rules: readonly Rule[]): CanonicalAddress[] =>
  rules.flatMap(identitiesOf).flatMap((identity) => (identity.type === 'one' ? identityKey(identity.id) : []));

/**
 * Whom a grant to a domain must not reach: those with a rule of their own, and those whom its last grant excepted,
 * unless that was for a rule that has ended since. `others` is what stays of `rules`.
 */
function leftOutOf(rules: readonly Rule[], others: readonly Rule[], domain: string, now: number): { id: string }[] {
  const hasEnded = (rule: Rule): boolean => lastMomentOf(rule) <= now;
  const decided = others.filter(isDecided);
  const lapsed = new Set(namedIn(decided.filter(hasEnded)));
  const excepted = rules
    .filter(({ handling }) => handling === 'allow')
    .flatMap(identitiesOf)
    .flatMap((identity) => (isWhole(identity, domain) ? identity.except : []))
    .flatMap(({ id }) => (id === undefined ? [] : identityKey(id)))
    .filter((id) => !lapsed.has(id));
  const ids = new Set([...namedIn(decided.filter((rule) => !hasEnded(rule))), ...excepted]);
  return [...ids].filter((id) => domainOf(id) === domain).map((id) => ({ id }));
}

const isWhole = (identity: RuleIdentity, domain: string | undefined): identity is RuleIdentity & { type: 'many' } =>
  identity.type === 'many' && identity.domain !== undefined && canonicalHost(identity.domain) === domain;

/** The rule as it must be for it to give `subject` nothing, or undefined when nobody is left in it. */
function without(rule: Rule, subject: Subject, denies: boolean): Rule | undefined {
  const extended = Boolean(rule.unknownActions ?? rule.unknownTransformations);
  const grants =
    extended || Object.keys(rule.transformations).length > 0 || (denies && (rule.handling ?? 'block') !== 'block');
  const lists = rule.conditions.filter((condition) => condition.type === 'identity');
  if (!lists.every((list) => list.identities.some((identity) => mayName(identity, subject)))) return rule;

  // A person's own rule outlives a grant to their domain, but not its denial.
  const replaced = (identity: RuleIdentity): boolean =>
    identity.type === 'one'
      ? mayName(identity, subject) && (!subject.domain || (denies && grants))
      : isWhole(identity, subject.domain);
  const [list] = lists;
  const isPlain = (identity: RuleIdentity): boolean => identity.type !== 'unknown' && !identity.extensions;
  if (list?.identities.every(isPlain)) {
    const isForSubjectAlone =
      subject.id && lists.some(({ identities }) => identities.every((each) => isPlain(each) && replaced(each)));
    if (isForSubjectAlone && !extended && !rule.conditions.some(holdsUnknown)) return undefined;
    const identities = list.identities
      .filter((identity) => !replaced(identity))
      .map((identity) =>
        grants && identity.type === 'many' && mayName(identity, subject)
          ? { ...identity, except: [...identity.except, subject] }
          : identity,
      );
    const conditions = rule.conditions.map((each) => (each === list ? { ...list, identities } : each));
    if (identities.length > 0) return { ...rule, conditions };
    if (!extended && !rule.conditions.some(holdsUnknown)) return undefined;
  }
  if (!grants && !list) return rule;
  // Conditions combine by AND, so one more takes the subject out and leaves what is not understood as it is.
  const exclusion: Condition = { type: 'identity', identities: [{ type: 'many', except: [subject] }] };
  return { ...rule, conditions: list ? [...rule.conditions, exclusion] : [exclusion, ...rule.conditions] };
}

/** Whether this server, or one that understands more, could match the subject or someone in it. */
function mayName(identity: RuleIdentity, { id, domain }: Subject): boolean {
  if (identity.type === 'unknown') return true;
  if (id !== undefined) return namesWatcher(identity, [id]);
  return identity.type === 'one'
    ? domainOf(identityKey(identity.id)) === domain
    : namesWatcher(identity, [identityKey(`sip:*@${domain}`)]);
}

const holdsUnknown = (condition: Condition): boolean =>
  condition.type === 'unknown' ||
  (condition.type === 'location' && condition.places.some((place) => place.type === 'unknown'));
