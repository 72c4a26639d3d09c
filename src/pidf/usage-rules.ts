import { writeDateTime } from '../xml/date-time.js';
import { element, textOf, type XmlElement } from '../xml/tree.js';
import type { Ids } from './ids.js';
import type { UsageRules } from './model.js';
import { BASIC_POLICY, GEOPRIV, PIDF } from './namespaces.js';
import { type ContentModel, sortChildren } from './read/content-model.js';
import { toAnyUri } from './schema/datatypes.js';
import { checkExtensions, validExtensions } from './schema/extensions.js';
import {
  type Draft,
  earlier,
  readNote,
  readText,
  readTime,
  readUri,
  writeNote,
  writeText,
  writeTime,
} from './values.js';
import { brief, type Place } from './warnings.js';

/** How long a location may be kept when its rules name no expiry. */
export const DEFAULT_RETENTION_MS = 86_400_000;

const LONG_AGO = '1970-01-01T00:00:00.000Z';
const REFERENCE = 'RFC 4119 §2.2.2';

type Rule = 'retransmission-allowed' | 'retention-expiry' | 'external-ruleset' | 'note-well';

const USAGE_RULES: ContentModel<Rule> = {
  reference: REFERENCE,
  namespace: BASIC_POLICY,
  sequence: ['retransmission-allowed', 'retention-expiry', 'external-ruleset', 'note-well', 'other'],
  // The RFC's prose uses these; errata 1535 and 1771 side with its schema.
  aliases: new Map([
    ['retention-expires', 'retention-expiry'],
    ['ruleset-reference', 'external-ruleset'],
  ]),
};

export const isRule = ({ name }: XmlElement): boolean =>
  name !== 'other' && (USAGE_RULES.sequence.includes(name as Rule) || USAGE_RULES.aliases!.has(name));

export const isPermission = (rule: XmlElement): boolean =>
  rule.name === 'retransmission-allowed' && /^(?:true|1|yes)$/i.test(textOf(rule));

/** A misspelt flag is not among these, since without one the flag is false anyway. */
const isMisspeltRestriction = ({ namespace, name }: XmlElement): boolean =>
  ['', BASIC_POLICY, GEOPRIV, PIDF].includes(namespace) && /^(?:retention|retain|expir|external|rule-?set)/i.test(name);

export interface ReadRules {
  readonly rules: UsageRules;
  /** False when the deadline is the default one. */
  readonly isStated: boolean;
}

/** Applies the defaults, counting retention from `since`. Of conflicting rules the strictest holds. */
export function readUsageRules(node: XmlElement, since: string | number, place: Place, ids: Ids): ReadRules {
  const found = sortChildren(node, USAGE_RULES, place);
  const flags = found['retransmission-allowed']?.map((flag) => readFlag(flag, place));
  const stated = found['retention-expiry']
    ?.map((time) => readTime(time, place, REFERENCE, 'the location counts as expired') ?? LONG_AGO)
    .reduce(earlier);
  const misspelt = found.other?.find(isMisspeltRestriction);
  if (misspelt) {
    const message = `<${brief(misspelt.name)}> is no usage rule and cannot be obeyed, so the location counts as expired.`;
    place.warn('unexpected-element', message, REFERENCE);
  }
  const expiry = misspelt ? LONG_AGO : stated;
  const rules: Draft<UsageRules> = {
    retransmissionAllowed: flags?.every(Boolean) ?? false,
    retentionExpiry: expiry ?? writeDateTime(new Date(since).getTime() + DEFAULT_RETENTION_MS),
  };
  const ruleset = found['external-ruleset']?.map((uri) => readText(uri, place, REFERENCE)).find(Boolean);
  if (ruleset) rules.externalRuleset = readUri(ruleset, 'external-ruleset', place, REFERENCE);
  const noteWell = found['note-well']?.map((note) => readNote(note, place, REFERENCE)).find((note) => note.text);
  if (noteWell) rules.noteWell = noteWell;
  if (found.other) rules.extensions = checkExtensions(found.other, BASIC_POLICY, place, ids);
  return { rules, isStated: expiry !== undefined };
}

function readFlag(node: XmlElement, place: Place): boolean {
  const text = readText(node, place, REFERENCE);
  if (text === 'false' || text === '0') return false;
  if (text === 'true' || text === '1') return true;
  const isAllowed = isPermission(node);
  if (/^(?:true|false|yes|no)$/i.test(text)) {
    place.warn(
      'boolean-spelling',
      `retransmission-allowed is "${text}", which must be spelt "${isAllowed}".`,
      REFERENCE,
    );
  } else {
    place.warn('boolean-unreadable', `retransmission-allowed is "${brief(text)}", which counts as false.`, REFERENCE);
  }
  return isAllowed;
}

/** `rules`, tightened by those of the location around them. */
export function withinRules(rules: UsageRules, outer: UsageRules): UsageRules {
  return {
    ...outer,
    ...rules,
    retransmissionAllowed: rules.retransmissionAllowed && outer.retransmissionAllowed,
    retentionExpiry: earlier(rules.retentionExpiry, outer.retentionExpiry),
  };
}

export function writeUsageRules(rules: UsageRules, place: Place, ids: Ids): XmlElement {
  const { retransmissionAllowed, retentionExpiry, externalRuleset, noteWell, extensions } = rules;
  return element(GEOPRIV, 'usage-rules', {}, [
    writeText(BASIC_POLICY, 'retransmission-allowed', String(retransmissionAllowed === true)),
    writeText(BASIC_POLICY, 'retention-expiry', writeTime(retentionExpiry, place) ?? LONG_AGO),
    writeText(BASIC_POLICY, 'external-ruleset', externalRuleset ? toAnyUri(externalRuleset) : undefined),
    noteWell && writeNote(BASIC_POLICY, 'note-well', noteWell),
    ...validExtensions(extensions, BASIC_POLICY, place, ids),
  ]);
}
