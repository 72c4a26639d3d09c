// Rules add up, so a grant outweighs a block (RFC 4745 §10.2). But whoever denies one of a watcher's names may not know
// the others, so a denial yields only to a rule that takes the watcher in under the very name that was denied.
import type { CanonicalAddress } from '../../base/address.js';
import { listsWatcher, namesWatcher, spellingsIn } from './identity.js';
import type { Rule, RuleIdentity } from './ruleset.js';

const listsOf = ({ conditions }: Rule): (readonly RuleIdentity[])[] =>
  conditions.flatMap((condition) => (condition.type === 'identity' ? [condition.identities] : []));

/** The denials among a watcher's matching rules, if one of them is of an address or a spelling that no rule lets in. */
export function standingDenials(matching: readonly Rule[], watcher: readonly CanonicalAddress[]): Rule[] | undefined {
  const denials = matching.filter(({ handling }) => handling === 'block');
  if (denials.length === 0) return undefined;
  const others = matching.filter(({ handling = 'block' }) => handling !== 'block');
  return watcher.some((address) => isDenied(address, denials, others)) ? denials : undefined;
}

function isDenied(address: CanonicalAddress, denials: readonly Rule[], others: readonly Rule[]): boolean {
  const spellingsOf = (rule: Rule): string[] => listsOf(rule).flatMap((list) => spellingsIn(list).get(address) ?? []);
  const admitting = others.filter((rule) => listsOf(rule).every((list) => listsWatcher(list, [address])));
  if (admitting.length === 0 && denials.some((rule) => namesDomain(rule, address))) return true;
  if (admitting.some((rule) => spellingsOf(rule).length === 0)) return false;
  const admitted = new Set(admitting.flatMap(spellingsOf));
  return denials.flatMap(spellingsOf).some((spelling) => !admitted.has(spelling));
}

// A block of everyone is the usual last rule of a document, and says nothing against one address in particular.
const namesDomain = (rule: Rule, address: CanonicalAddress): boolean =>
  listsOf(rule)
    .flat()
    .some((identity) => identity.type === 'many' && identity.domain !== undefined && namesWatcher(identity, [address]));
