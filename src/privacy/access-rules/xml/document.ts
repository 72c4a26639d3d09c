// Access rules as `application/auth-policy+xml`. Start at `readRuleset` and `writeRuleset`. conditions.ts and
// transformations.ts each read and write one section of a rule, and values.ts reads single values.
import { encodeUtf8 } from '../../../base/bytes.js';
import type { Warning } from '../../../base/errors.js';
import { LOCATION_PREFIXES } from '../../../location/namespaces.js';
import { attribute, childElements, element, type XmlElement } from '../../../xml/tree.js';
import { writeXml } from '../../../xml/write.js';
import {
  COMMON_POLICY,
  GEOLOCATION_POLICY,
  LOCATION_PROFILES,
  PRES_RULES,
  type Rule,
  type Ruleset,
  SUB_HANDLINGS,
} from '../ruleset.js';
import { faultOf } from '../faults.js';
import { highestHandling } from '../union.js';
import { readCondition, writeCondition } from './conditions.js';
import { readTransformations, writeTransformations } from './transformations.js';
import { contentOf, invalidRuleset, oneOf, parseWithFixedLimits, quoted } from './values.js';

/** Room for about 3,000 watchers with a rule each. */
export const MAX_RULESET_BYTES = 4 * 1024 * 1024;

const SECTIONS = ['conditions', 'actions', 'transformations'];
const PREFIXES = {
  ...LOCATION_PREFIXES,
  [PRES_RULES]: 'pr',
  [GEOLOCATION_POLICY]: 'gp',
  [LOCATION_PROFILES]: 'lp',
};

/**
 * Reads an `application/auth-policy+xml` document. Extensions that are not understood grant nothing and are kept. A
 * restriction that cannot be enforced refuses the document.
 * `warnings` receives what was forgiven in the XML, such as an encoding that had to be guessed.
 *
 * @example
 * const ruleset = readRuleset(await readFile('rules.xml'));
 */
export function readRuleset(input: Uint8Array | string, { warnings }: { warnings?: Warning[] } = {}): Ruleset {
  const ruleset = readStoredRuleset(input, { warnings });
  assertNoNewFault(ruleset);
  return ruleset;
}

/** Throws for a rule at fault. Those that `earlier` had already may stay, or they would bar every edit, denials too. */
export function assertNoNewFault(ruleset: Ruleset, earlier?: Ruleset): void {
  const known = new Map<string | undefined, number>();
  for (const fault of earlier?.rules.map(faultOf) ?? []) known.set(fault, (known.get(fault) ?? 0) + 1);
  for (const rule of ruleset.rules) {
    const fault = faultOf(rule);
    if (fault === undefined) continue;
    const left = known.get(fault);
    if (!left) throw invalidRuleset(`in the rule ${quoted(rule.id)}, ${fault}`);
    known.set(fault, left - 1);
  }
}

/** Reads a document that was accepted once, perhaps by a laxer release. Its rules at fault are kept, and grant nothing. */
export function readStoredRuleset(
  input: Uint8Array | string,
  { warnings, maxBytes = MAX_RULESET_BYTES }: { warnings?: Warning[]; maxBytes?: number } = {},
): Ruleset {
  const root = parseWithFixedLimits(input, maxBytes, warnings);
  if (root.namespace !== COMMON_POLICY || root.name !== 'ruleset') {
    throw invalidRuleset(`the root must be <ruleset> in the namespace ${COMMON_POLICY}`);
  }
  return { rules: onlyChildren(root, ['rule']).map(readRule) };
}

// A misspelt <conditions> must not leave a rule that applies to everyone.
function onlyChildren(parent: XmlElement, names: readonly string[]): XmlElement[] {
  const children = childElements(parent);
  const stray = children.find((child) => child.namespace !== COMMON_POLICY || !names.includes(child.name));
  if (stray) {
    const allowed = `${names.join(', ')} in the namespace ${COMMON_POLICY}`;
    throw invalidRuleset(`<${stray.name}> cannot stand in <${parent.name}>, which holds only ${allowed}`);
  }
  return children;
}

function readRule(source: XmlElement): Rule {
  const sections = onlyChildren(source, SECTIONS);
  const within = (name: string): XmlElement[] =>
    sections.flatMap((section) => (section.name === name ? contentOf(section) : []));
  const isHandling = (action: XmlElement): boolean => action.namespace === PRES_RULES && action.name === 'sub-handling';
  const actions = within('actions');
  const handlings = actions.filter(isHandling).map((action) => oneOf(action, SUB_HANDLINGS));
  const unknownActions = actions.filter((action) => !isHandling(action));
  const unknownTransformations: XmlElement[] = [];
  return {
    id: attribute(source, 'id')?.trim() ?? '',
    conditions: within('conditions').map(readCondition),
    ...(handlings.length > 0 && { handling: highestHandling(handlings) }),
    transformations: readTransformations(within('transformations'), unknownTransformations),
    ...(unknownActions.length > 0 && { unknownActions }),
    ...(unknownTransformations.length > 0 && { unknownTransformations }),
  };
}

/**
 * Writes an `application/auth-policy+xml` document.
 *
 * @example
 * const bytes = writeRuleset(withGrant(undefined, 'sip:bob@example.com', { precision: 'city' }));
 */
export function writeRuleset(ruleset: Ruleset): Uint8Array {
  const freeId = idMaker();
  const rules = ruleset.rules.map((rule) => writeRule(rule, freeId(rule.id)));
  return encodeUtf8(writeXml(element(COMMON_POLICY, 'ruleset', {}, rules), { prefixes: PREFIXES }));
}

/** Makes rule ids that are valid XML names and not yet taken. Other clients write ids such as `1`, which are not valid. */
function idMaker(): (wanted: string) => string {
  const taken = new Set<string>();
  let suffix = 0;
  return (wanted) => {
    const name = wanted
      .replace(/[^\w.\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u00ff-]/g, '_')
      .replace(/^(?=[\d.-]|$)/, 'rule');
    let id = name;
    suffix = Math.max(suffix, taken.size);
    while (taken.has(id)) id = `${name}-${++suffix}`;
    taken.add(id);
    return id;
  };
}

function writeRule(rule: Rule, id: string): XmlElement {
  const handling = rule.handling && element(PRES_RULES, 'sub-handling', {}, [rule.handling]);
  const transformations = [...writeTransformations(rule.transformations), ...(rule.unknownTransformations ?? [])];
  return element(COMMON_POLICY, 'rule', { id }, [
    element(COMMON_POLICY, 'conditions', {}, rule.conditions.map(writeCondition)),
    element(COMMON_POLICY, 'actions', {}, [handling, ...(rule.unknownActions ?? [])]),
    element(COMMON_POLICY, 'transformations', {}, transformations),
  ]);
}
