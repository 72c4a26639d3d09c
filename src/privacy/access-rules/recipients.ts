import type { Geopriv, Presence } from '../../pidf/model.js';
import { mayHold } from './conditions.js';
import { disarmed } from './faults.js';
import type { Combine } from './location-grant.js';
import type { DefaultAccess } from './permission.js';
import type { Rule, Ruleset } from './ruleset.js';

export interface RecipientContext {
  readonly ruleset?: Ruleset;
  readonly defaultAccess: DefaultAccess;
  readonly combine?: Combine;
  readonly now: number;
  /** If left out, any external ruleset is taken to name a recipient. */
  readonly externalRulesets?: ReadonlyMap<string, Ruleset>;
}

/** False when a document holds a location and it is plain that nobody but the presentity can receive any of it. */
export function hasRecipient(presence: Presence, context: RecipientContext): boolean {
  return presence.locations.length === 0 || presence.locations.some((location) => isReceivable(location, context));
}

function isReceivable(location: Geopriv, context: RecipientContext): boolean {
  const { ruleset, defaultAccess, combine, now, externalRulesets } = context;
  const { retransmissionAllowed, externalRuleset } = location.rules;
  if (combine === 'intersection' && !retransmissionAllowed) return false;
  const grantedBy = (rules: Ruleset | undefined): boolean =>
    rules !== undefined && rules.rules.some((rule) => mayGrant(disarmed(rule), location, now));
  if (externalRuleset !== undefined) {
    const external = externalRulesets?.get(externalRuleset);
    if (!external) return !externalRulesets;
    if (grantedBy(external)) return true;
  }
  return (defaultAccess === 'open' && retransmissionAllowed) || grantedBy(ruleset);
}

function mayGrant({ handling = 'allow', transformations, conditions }: Rule, location: Geopriv, now: number): boolean {
  const { unreduced, civic = 'none', radius, retentionSeconds } = transformations;
  const covers =
    unreduced === true ||
    (civic !== 'none' && location.civic.length > 0) ||
    (radius !== undefined && location.shapes.length > 0);
  return handling === 'allow' && covers && retentionSeconds !== 0 && conditions.every((each) => mayHold(each, now));
}
