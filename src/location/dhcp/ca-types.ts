import type { CivicElement } from '../civic/address.js';

export const LANGUAGE = 0;
export const EXTENSION = 40;
export const SCRIPT = 128;

/** What a payload's elements are in before any language is named. */
export const DEFAULT_LANGUAGE = 'i-default';

/** The length field of a DHCPv6 option can count no further. */
export const MAX_PAYLOAD = 65_535;

/** The CAtypes of RFC 4776 §3.4, in numeric order. */
// prettier-ignore
export const CA_TYPES: ReadonlyMap<number, CivicElement> = new Map([
  [1, 'A1'], [2, 'A2'], [3, 'A3'], [4, 'A4'], [5, 'A5'], [6, 'A6'], [16, 'PRD'], [17, 'POD'], [18, 'STS'], [19, 'HNO'],
  [20, 'HNS'], [21, 'LMK'], [22, 'LOC'], [23, 'NAM'], [24, 'PC'], [25, 'BLD'], [26, 'UNIT'], [27, 'FLR'], [28, 'ROOM'],
  [29, 'PLC'], [30, 'PCN'], [31, 'POBOX'], [32, 'ADDCODE'], [33, 'SEAT'], [34, 'RD'], [35, 'RDSEC'], [36, 'RDBR'],
  [37, 'RDSUBBR'], [38, 'PRM'], [39, 'POM'],
]);

// The language with its extended subtags, the script if there is one, and the rest (RFC 5646 §2.1).
const TAG = /^([a-z]{2,3}(?:-[a-z]{3}){0,3})(?:-([a-z]{4}))?(-.*)?$/i;

export function splitScript(tag: string): { language: string; script?: string } {
  const [, primary, script, rest = ''] = TAG.exec(tag) ?? [];
  return script
    ? { language: primary + rest, script: script[0]!.toUpperCase() + script.slice(1).toLowerCase() }
    : { language: tag };
}

function isUsuallyLatin(primary: string): boolean {
  return (new Intl.Locale(primary.split('-', 1)[0]!).maximize().script ?? 'Latn') === 'Latn';
}

/**
 * Joins DHCP's separate language and script into one `xml:lang` (RFC 5139 §3.5). Latin, the default, is named only for
 * a language that is usually written in another script.
 */
export function joinScript(language: string, script: string | undefined): string {
  if (!script) return language;
  if (!language) return script === 'Latn' ? '' : `und-${script}`;
  const [, primary, own, rest = ''] = TAG.exec(language) ?? [];
  if (!primary || own || (script === 'Latn' && isUsuallyLatin(primary))) return language;
  return `${primary}-${script}${rest}`;
}
