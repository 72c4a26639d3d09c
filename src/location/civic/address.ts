// Civic addresses (RFC 5139, 6848). Start at `CivicAddress`. read.ts and write.ts convert it from and to XML, check.ts
// validates it, language.ts merges its languages, and format.ts puts it on one line for people.
import type { XmlElement } from '../../xml/tree.js';
import { CIVIC_EXT } from '../namespaces.js';

/** The 31 elements of RFC 5139 §4, in schema order. */
// prettier-ignore
export const CIVIC_ELEMENTS = [
  'country', 'A1', 'A2', 'A3', 'A4', 'A5', 'A6', 'PRM', 'PRD', 'RD', 'STS', 'POD', 'POM', 'RDSEC', 'RDBR', 'RDSUBBR',
  'HNO', 'HNS', 'LMK', 'LOC', 'FLR', 'NAM', 'PC', 'BLD', 'UNIT', 'ROOM', 'SEAT', 'PLC', 'PCN', 'POBOX', 'ADDCODE',
] as const;

export type CivicElement = (typeof CIVIC_ELEMENTS)[number];

/** An element from another namespace (RFC 6848), such as `PN`. */
export interface CivicExtension {
  readonly namespace: string;
  readonly name: string;
  readonly value: string;
  readonly lang?: string;
  /** The whole element, when it holds more than text. */
  readonly element?: XmlElement;
}

export type CivicAddress = { readonly [Name in CivicElement]?: string } & {
  readonly lang?: string;
  /** The language of each element whose `xml:lang` differs from the address's. */
  readonly elementLang?: { readonly [Name in CivicElement]?: string };
  readonly extensions?: readonly CivicExtension[];
};

/** An address while it is being read or merged. */
export type CivicDraft = { -readonly [Name in CivicElement]?: string } & {
  lang?: string;
  elementLang?: { [Name in CivicElement]?: string };
  extensions?: CivicExtension[];
};

export const isCivicName = (name: string): name is CivicElement => CIVIC_ELEMENTS.includes(name as CivicElement);

/** `country` and `PLC` hold codes, and take no `xml:lang` (RFC 5139 §3.5). */
export const isLanguageNeutral = (name: string): boolean => name === 'country' || name === 'PLC';

/** The four extensions that RFC 6848 §5 defines. */
export const isRegisteredExtension = (name: string): boolean => /^(PN|MP|STP|HNP)$/.test(name);

export const isCountryCode = (text: string): boolean => /^[A-Z]{2}$/.test(text);

export const isLanguageTag = (text: string): boolean => /^[a-z]{1,8}(-[a-z\d]{1,8})*$/i.test(text);

/** Collapses XML's white space and no other, as xs:token does (RFC 5139 §3.6). */
export const toToken = (text: string): string =>
  /[\t\n\r]|^ | $| {2}/.test(text) ? text.replace(/[ \t\n\r]+/g, ' ').replace(/^ | $/g, '') : text;

/** The value of `PN`, `MP`, `STP` or `HNP`. */
export const registeredExtension = (address: CivicAddress, name: 'PN' | 'MP' | 'STP' | 'HNP'): string | undefined =>
  address.extensions?.find((extension) => extension.name === name && extension.namespace === CIVIC_EXT)?.value;
