// A restriction is enforced or refused, never skipped. A new document with a fault is refused. One that is stored
// already must still open, so there the rule at fault is disarmed.
import { parseAddress } from '../../base/address.js';
import { attribute, childElements, textOf, type XmlElement } from '../../xml/tree.js';
import { identityKey } from './identity.js';
import {
  COMMON_POLICY,
  type Condition,
  type Exception,
  GEOLOCATION_POLICY,
  LOCATION_PROFILES,
  PRES_RULES,
  type Rule,
  type RuleIdentity,
} from './ruleset.js';
import { quoted, STRAY_TEXT } from './xml/values.js';

const LONGEST_NOTE = 4000;
const KNOWN_NAMESPACES = ['', COMMON_POLICY, PRES_RULES, GEOLOCATION_POLICY, LOCATION_PROFILES];

// A true extension can only grant (RFC 4745 §4), so it is safe to ignore. These names restrict, in whatever namespace.
const isMistake = ({ namespace, name }: XmlElement): boolean =>
  KNOWN_NAMESPACES.includes(namespace) || /^(?:set-|keep-rule-reference$|sub-handling$)/.test(name);

const denies = ({ handling }: Rule): boolean => handling === 'block' || handling === 'polite-block';

/** Why this server cannot do all that the rule says, if it cannot. */
export function faultOf(rule: Rule): string | undefined {
  const { conditions, unknownActions = [], unknownTransformations = [] } = rule;
  const action = unknownActions.find(isMistake);
  if (action) return misplaced(action, 'actions');
  const transformation = unknownTransformations.find((each) => isMistake(each) && !holdsOnlyExtensions(each));
  if (transformation) return misplaced(transformation, 'transformations');
  if ((rule.transformations.noteWell?.text.length ?? 0) > LONGEST_NOTE) {
    return `<set-note-well> is longer than ${LONGEST_NOTE} characters`;
  }

  const unknown = conditions.flatMap(notUnderstoodIn);
  // What is not understood never matches. That is safe in a grant, but would lift a denial.
  if (denies(rule) && unknown[0] && unknown[0].name !== STRAY_TEXT)
    return `a denial depends on <${unknown[0].name}>, which this server cannot judge`;
  const mistake = unknown.find((each) => isMistake(each) && !holdsOnlyExtensions(each));
  if (mistake) return misplaced(mistake, 'conditions');

  const shutOut = conditions
    .flatMap((condition) => (condition.type === 'identity' ? condition.identities : []))
    .flatMap((identity): readonly Exception[] => {
      if (identity.type === 'unknown') return [];
      return [...(denies(rule) ? [identity] : []), ...(identity.type === 'many' ? identity.except : [])];
    });
  for (const { id, domain } of shutOut) {
    if (id !== undefined && !isIdentity(id))
      return `${quoted(id)} keeps nobody out, as it is not like sip:bob@example.com`;
    if (domain !== undefined && !isIdentity(`sip:a@${domain}`)) {
      return `the domain ${quoted(domain)} keeps nobody out, as it is not like example.com`;
    }
  }
  return undefined;
}

function misplaced(source: XmlElement, section: string): string {
  const { name, namespace } = source;
  if (name === STRAY_TEXT) return `the text ${quoted(textOf(source))} has no meaning in <${section}>`;
  return `<${name}> in the namespace ${quoted(namespace)} is not understood in <${section}>; check its spelling, attributes and content`;
}

/** Whether this is one of the elements that the RFCs let others extend, filled with such extensions. */
function holdsOnlyExtensions(source: XmlElement): boolean {
  const children = childElements(source);
  const isExtensible = /^(?:location|provide-(?:location|services|devices|persons))$/.test(source.name);
  return isExtensible && children.length > 0 && !children.some(isMistake);
}

function notUnderstoodIn(condition: Condition): readonly XmlElement[] {
  switch (condition.type) {
    case 'unknown':
      return [condition.element];
    case 'identity':
      return condition.identities.flatMap((each) => (each.type === 'unknown' ? each.element : (each.extensions ?? [])));
    case 'location':
      return condition.places.flatMap((place) => (place.type === 'unknown' ? place.element : []));
    default:
      return [];
  }
}

function isIdentity(id: string): boolean {
  const key = identityKey(id);
  if (!/^(?:sips?|pres):/i.test(key)) return /^[a-z][\w+.-]*:\S+$/i.test(key);
  const address = parseAddress(key);
  // A gateway may have no user part.
  return address ? address.user !== '*' && !/^\.|[*,]/.test(address.host) : /^sips?:[\w-]+\.[\w.:-]+$/.test(id);
}

const applied = new WeakMap<Rule, Rule>();

/** The rule as it is applied. With a fault it grants nothing, and its denial holds for everyone whom it names. */
export function disarmed(rule: Rule): Rule {
  if (!applied.has(rule)) applied.set(rule, faultOf(rule) === undefined ? rule : withoutGrant(rule));
  return applied.get(rule)!;
}

function withoutGrant(rule: Rule): Rule {
  const { id, handling, conditions } = rule;
  // It still matches, or an open server's default would give its watchers more than it ever did.
  if (!denies(rule)) return { id, conditions: conditions.map(plainCondition), transformations: {} };
  const judged = conditions.map(plainCondition).filter((each) => each.type === 'identity' || !notUnderstoodIn(each)[0]);
  const namesAnyone = conditions.some(({ type }) => type === 'identity');
  return { id, handling, conditions: namesAnyone ? judged : conditions, transformations: {} };
}

/** Whether a rule is a denial that may mean someone whom it does not match, as `<one id="bob">` does. */
export function deniesUnknownPeople(rule: Rule): boolean {
  if (!denies(rule) || disarmed(rule) === rule) return false;
  const { conditions } = disarmed(rule);
  const isVague = (identity: RuleIdentity): boolean =>
    identity.type === 'unknown' ||
    !isIdentity(identity.type === 'one' ? identity.id : `sip:a@${identity.domain ?? 'example.com'}`);
  return conditions.some((each) =>
    each.type === 'identity' ? each.identities.some(isVague) : notUnderstoodIn(each)[0],
  );
}

const plainCondition = (condition: Condition): Condition =>
  condition.type === 'identity' ? { ...condition, identities: condition.identities.map(plainly) } : condition;

/** An identity without whatever in it is not understood. */
function plainly(identity: RuleIdentity): RuleIdentity {
  if (identity.type !== 'unknown') return { ...identity, extensions: undefined };
  const { element } = identity;
  if (element.namespace !== COMMON_POLICY) return identity;
  return element.name === 'one'
    ? { type: 'one', id: attribute(element, 'id')?.trim() ?? '' }
    : { type: 'many', domain: attribute(element, 'domain')?.trim(), except: [] };
}
