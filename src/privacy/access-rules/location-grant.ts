import type { CanonicalAddress } from '../../base/address.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import { covers, matchingRules } from './conditions.js';
import { intersectionOf } from './intersection.js';
import { combined, type Permission } from './permission.js';
import type { Rule, Ruleset, Transformations } from './ruleset.js';
import { unionOf } from './union.js';

/** How the rules inside a location object combine with the presentity's access rules (RFC 6280 §4.2.4). */
export type Combine = 'union' | 'intersection';

export interface GrantContext {
  readonly now: number;
  /** The watcher's addresses. Needed only where a location names an external ruleset. */
  readonly watcher?: readonly CanonicalAddress[];
  /** What the document was composed of, for the sphere conditions of an external ruleset. */
  readonly publications?: readonly Presence[];
  /** The default is `union`. */
  readonly combine?: Combine;
  /** The external rulesets that were obtained and can be trusted, by the URI that names each. */
  readonly externalRulesets?: ReadonlyMap<string, Ruleset>;
}

/** What an admitted watcher, who is not the presentity, may have of one location. Undefined is nothing. */
export function grantFor(
  location: Geopriv,
  permission: Permission,
  presence: Presence,
  { now, watcher = [], publications, combine, externalRulesets }: GrantContext,
): Transformations | undefined {
  const { retransmissionAllowed, externalRuleset } = location.rules;
  const intersects = combine === 'intersection';
  if (intersects && !retransmissionAllowed) return undefined;
  const covering = (rules: readonly Rule[]): Rule[] => rules.filter((rule) => covers(rule, location, presence, now));
  const here = permission.perLocation ? combined(covering(permission.perLocation), 'allow') : permission;
  const own = here.handling === 'allow' && (here.basis === 'rules' || retransmissionAllowed) ? here : undefined;
  if (externalRuleset === undefined) return own;

  const ruleset = externalRulesets?.get(externalRuleset);
  if (!ruleset) return undefined;
  const rules = covering(matchingRules(ruleset, { watcher, now, presence, publications }));
  if (rules.length === 0) return intersects ? undefined : own;
  const external = combined(rules, 'allow');
  if (external.handling !== 'allow') return undefined;
  // The server's default is only for watchers whom no rule names, and the external ruleset names this one.
  if (permission.basis === 'default') return external;
  return intersects ? own && intersectionOf(own, external) : unionOf([own ?? {}, external]);
}
