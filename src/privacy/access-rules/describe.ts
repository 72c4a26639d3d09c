import { readableAddress } from '../../base/address.js';
import { formatDuration } from '../../base/duration.js';
import { faultOf } from './faults.js';
import {
  COMPONENT_KINDS,
  type Condition,
  type Place,
  type Rule,
  type RuleIdentity,
  type Transformations,
} from './ruleset.js';

/** A rule in plain words. The text comes from the document, so escape it for where it is shown. */
export interface RuleDescription {
  readonly who: string;
  readonly grants: string;
  /** Its conditions other than identity, if it has any. */
  readonly when?: string;
}

const HANDLINGS = { block: 'denied', confirm: 'waits for approval', 'polite-block': 'sees you as offline' };

/**
 * Given `now`, it says so when a rule has ended.
 *
 * @example
 * const { who, grants } = describeRule(ruleset.rules[0]); // 'sip:bob@example.com', 'address to the city'
 */
export function describeRule(rule: Rule, now = -Infinity): RuleDescription {
  const lists = rule.conditions.flatMap((each) => (each.type === 'identity' ? [each.identities] : []));
  const who = lists.map((list) => list.map(describeIdentity).join(', ') || 'nobody').join(', if also ');
  const when = rule.conditions.flatMap((each) => describeCondition(each, now) ?? []).join(', and ');
  const { handling } = rule;
  const grants = handling && handling !== 'allow' ? [HANDLINGS[handling]] : describeGrant(rule.transformations);
  const unknown = [...(rule.unknownActions ?? []), ...(rule.unknownTransformations ?? [])];
  if (!handling) grants.push('admits nobody by itself');
  if (unknown.length > 0) grants.push(`not understood: ${unknown.map(({ name }) => name).join(', ')}`);
  const fault = faultOf(rule);
  const effect = fault
    ? `${handling && handling !== 'allow' ? grants[0] : 'nothing'}; mend this rule: ${fault}`
    : grants.join('; ');
  return { who: who || 'everyone', grants: effect, ...(when && { when }) };
}

function describeIdentity(identity: RuleIdentity): string {
  if (identity.type === 'unknown') return `${identity.element.name} (not understood)`;
  const note = identity.extensions ? ' (not understood)' : '';
  if (identity.type === 'one') return readableAddress(identity.id) + note;
  const except = identity.except.flatMap(({ id, domain }) => [
    ...(id ? [readableAddress(id)] : []),
    ...(domain ? [`*@${domain}`] : []),
  ]);
  const group = identity.domain === undefined ? 'everyone' : `*@${identity.domain}`;
  return group + (except.length > 0 ? ` (except ${except.join(', ')})` : '') + note;
}

function describeCondition(condition: Condition, now: number): string | undefined {
  switch (condition.type) {
    case 'identity':
      return undefined;
    case 'validity': {
      const period = ({ from, until }: { from: string; until: string }): string =>
        `${Date.parse(from) > 0 ? `from ${from} ` : ''}until ${until}${Date.parse(until) <= now ? ' (ended)' : ''}`;
      return condition.periods.map(period).join(' or ');
    }
    case 'sphere':
      return `while your sphere is ${condition.values.join(' or ')}`;
    case 'location':
      return `while you are ${condition.places.map(describePlace).join(' or ') || 'nowhere'}`;
    case 'unknown':
      return `never, since the condition ${condition.element.name} is not understood`;
  }
}

function describePlace(place: Place): string {
  if (place.type === 'unknown') return 'at a place that is not understood';
  if (place.label) return `at ${place.label}`;
  if (place.type === 'civic') return `at ${Object.values(place.address).join(', ')}`;
  const { center, radius } = place.circle;
  return `within ${radius} m of ${center.lat}, ${center.lon}`;
}

function describeGrant(granted: Transformations): string[] {
  const { unreduced, civic = 'none', radius, retentionSeconds, retransmissionAllowed } = granted;
  const forms = [
    civic !== 'none' && (civic === 'full' ? 'full address' : `address to the ${civic}`),
    radius !== undefined && (radius === 0 ? 'exact position' : `position to within ${radius} m`),
  ].filter(Boolean);
  const someOnly =
    COMPONENT_KINDS.some((kind) => granted[kind]) && COMPONENT_KINDS.some((kind) => granted[kind] !== 'all');
  return [
    unreduced ? 'exact location' : forms.join(' and ') || 'presence without location',
    someOnly && 'from some services and devices only',
    retentionSeconds !== undefined && `kept for at most ${formatDuration(retentionSeconds * 1000)}`,
    retransmissionAllowed !== undefined && (retransmissionAllowed ? 'may pass it on' : 'may not pass it on'),
  ].filter((part) => part !== false);
}
