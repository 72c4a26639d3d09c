// The spellings that routing forgives. Each function takes text that is already `comparable`.
import { createRequire } from 'node:module';
import { type CivicFields, STREET_NAME_PARTS } from './comparable.js';

// prettier-ignore
const DIRECTIONS = new Map([
  ['NORTH', 'N'], ['SOUTH', 'S'], ['EAST', 'E'], ['WEST', 'W'],
  ['NORTHEAST', 'NE'], ['NORTHWEST', 'NW'], ['SOUTHEAST', 'SE'], ['SOUTHWEST', 'SW'],
]);

let abbreviations: Map<string, string> | undefined;

/** By USPS Publication 28, appendix C. It gives Park and Parks one abbreviation, though they may be two streets. */
function abbreviationOf(word: string): string {
  if (!abbreviations) {
    const types = createRequire(import.meta.url)('street-types') as {
      suffix: string;
      abbrs: string[];
      standardAbbr: string;
    }[];
    const pairs = types.flatMap(({ suffix, abbrs, standardAbbr }) =>
      [suffix, ...abbrs].map((form) => [form.trim(), standardAbbr.trim()] as const),
    );
    const own = pairs.filter(([form, short]) => form !== `${short}S`);
    const standard = pairs.map(([, short]) => [short, short] as const);
    abbreviations = new Map([...own, ...standard, ...DIRECTIONS, ['SAINT', 'ST']]);
  }
  return abbreviations.get(word) ?? word;
}

const wordsOf = (text: string): string[] =>
  text
    .replace(/\b([NS])\.([EW])\b/, '$1$2')
    .split(/[ .]+/)
    .filter(Boolean);

/** Before RFC 5139 the street's name stood in A6. */
const partOf = (fields: CivicFields, key: string): string =>
  fields.get(key) ?? (key === 'RD' ? fields.get('A6') : undefined) ?? '';

const streetWords = (fields: CivicFields, parts: readonly string[]): string[] =>
  wordsOf(parts.map((key) => partOf(fields, key)).join(' '));

/** The same for "N Main St." and "North Main Street", however they are split among these elements. */
export const streetKey = (fields: CivicFields, parts: readonly string[] = STREET_NAME_PARTS): string =>
  streetWords(fields, parts).map(abbreviationOf).join(' ');

/** The street's keys when its direction or its type is left out. */
export function shortenedStreetKeys(fields: CivicFields): string[] {
  const optional = ['PRD', 'STS', 'POD'].filter((key) => fields.has(key));
  const omissions = optional.reduce<string[][]>((sets, key) => [...sets, ...sets.map((set) => [...set, key])], [[]]);
  const without = (omitted: readonly string[]): string[] => STREET_NAME_PARTS.filter((key) => !omitted.includes(key));
  return [...new Set(omissions.slice(1).map((omitted) => streetKey(fields, without(omitted))))];
}

/** E Street is not East Street: where a direction or a letter is the whole name, it is not an abbreviation. */
export function keepsName(known: CivicFields, asked: CivicFields): boolean {
  const name = partOf(known, 'RD');
  return !/^[NSEW]$/.test(DIRECTIONS.get(name) ?? name) || streetWords(asked, STREET_NAME_PARTS).includes(name);
}

/** One spelling for Saint Anne, St. Anne and St Anne. */
const plainPlace = (key: string, value: string): string =>
  key === 'A2' || key === 'A3'
    ? value
        .replace(/\. ?/g, ' ')
        .replace(/\bSAINT\b/g, 'ST')
        .trim()
    : value;

/** Without the word that says what kind of place it is, or the last four digits of a ZIP code. */
export function barePlace(key: string, written: string): string {
  const value = plainPlace(key, written);
  if (key === 'PC') return value.replace(/^(\d{5})-?\d{4}$/, '$1');
  if (key === 'A2') return value.replace(/ (?:COUNTY|CO|PARISH|BOROUGH)$|^COUNTY OF /, '');
  return key === 'A3' ? value.replace(/^(?:CITY|TOWN|VILLAGE|BOROUGH|TOWNSHIP) OF /, '') : value;
}

/** The bare name of the town, or undefined outside any, where NENA writes "Unincorporated". */
export function townOf(fields: CivicFields): string | undefined {
  const town = fields.get('A3');
  return town === undefined || /^UNINC(?:ORPORATED)?\b/.test(town) ? undefined : barePlace('A3', town);
}

const isBare = (key: string, value: string): boolean => barePlace(key, value) === plainPlace(key, value);

/** Fenwold may be the City of Fenwold, but the Town of Fenwold is another place. */
export const isSamePlace = (key: string, a: string, b: string): boolean =>
  a === b ||
  (barePlace(key, a) === barePlace(key, b) &&
    (isBare(key, a) || isBare(key, b) || plainPlace(key, a) === plainPlace(key, b)));

export interface HouseNumber {
  /** The digits by which houses are looked up, such as `12`. */
  readonly base: string;
  /** What stands before and after them, such as `N` in N12 and `B` in 12 B. */
  readonly prefix: string;
  readonly suffix: string;
}

/** 1,200 or 1 200, which may as well be unit 200 of house 1. */
export const isGrouped = (number: string): boolean => /^\d{1,3}[,.\s]\d{3}$/.test(number);

export function houseNumberOf(prefix = '', number = '', suffix = ''): HouseNumber {
  if (isGrouped(number)) return { base: number, prefix, suffix };
  const [, before = '', base = number, after = ''] = /^(\D*)0*(\d+)(.*)$/.exec(number) ?? [];
  return { base, prefix: `${prefix}${before}`.trim(), suffix: `${after} ${suffix}`.replace(/^[ -]+|\s+/g, '') };
}
