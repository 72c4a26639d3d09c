import type { XmlElement } from '../xml/tree.js';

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
