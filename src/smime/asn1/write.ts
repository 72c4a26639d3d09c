import type { asn1 } from 'node-forge';
import forge from 'node-forge/lib/forge.js';
import {
  BIT_STRING,
  GENERALIZED_TIME,
  INTEGER,
  OCTET_STRING,
  type Octets,
  OID,
  SEQUENCE,
  SET,
  UTC_TIME,
} from './read.js';

export const NULL: Octets = '\x05\0';

/** node-forge is given the contents as opaque bytes, so that names and certificates are copied unchanged. */
export function encode(tag: number, ...contents: Octets[]): Octets {
  const value = forge.asn1.create(tag as asn1.Class, forge.asn1.Type.NONE, false, contents.join(''));
  return forge.asn1.toDer(value).getBytes();
}

export const sequence = (...items: Octets[]): Octets => encode(SEQUENCE, ...items);

/** DER sorts the items of a set (X.690 §11.6). */
export const setOf = (items: readonly Octets[], tag = SET): Octets => encode(tag, ...items.toSorted());

export const octetString = (octets: Octets): Octets => encode(OCTET_STRING, octets);

export const bitString = (octets: Octets): Octets => encode(BIT_STRING, '\0', octets);

export const oid = (dotted: string): Octets => encode(OID, forge.asn1.oidToDer(dotted).getBytes());

export const algorithm = (dotted: string, parameters: Octets = ''): Octets => sequence(oid(dotted), parameters);

/** A positive integer, from its big-endian bytes or its value. */
export function integer(value: Octets | number): Octets {
  const magnitude = (typeof value === 'number' ? uint32(value) : value).replace(/^\0+/, '');
  return encode(INTEGER, !magnitude || magnitude >= '\x80' ? '\0' : '', magnitude);
}

export const uint32 = (value: number): Octets => forge.util.createBuffer().putInt32(value).getBytes();

/** UTCTime for the years that it can hold (RFC 5652 §11.3). */
export function time(milliseconds: number): Octets {
  const date = new Date(milliseconds);
  const year = date.getUTCFullYear();
  return year >= 1950 && year < 2050
    ? encode(UTC_TIME, forge.asn1.dateToUtcTime(date))
    : encode(GENERALIZED_TIME, forge.asn1.dateToGeneralizedTime(date));
}

/** The same value under another tag, as IMPLICIT tagging needs. */
export const retag = (value: Octets, tag: number): Octets => String.fromCharCode(tag) + value.slice(1);
