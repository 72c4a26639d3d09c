import {
  type Asn1,
  BOOLEAN,
  itemsOf,
  malformed,
  octetsOf,
  oidOf,
  parseAsn1,
  primitive,
  withTag,
} from '../asn1/read.js';

export const EXTENSION_OIDS = {
  subjectKeyIdentifier: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  issuingDistributionPoint: '2.5.29.28',
  nameConstraints: '2.5.29.30',
  certificatePolicies: '2.5.29.32',
  authorityKeyIdentifier: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
} as const;

/** The first octet of keyUsage (RFC 5280 §4.2.1.3). */
export const KEY_USAGE = {
  digitalSignature: 0x80,
  nonRepudiation: 0x40,
  keyEncipherment: 0x20,
  keyAgreement: 0x08,
  keyCertSign: 0x04,
  cRLSign: 0x02,
} as const;

export const EMAIL_PROTECTION = '1.3.6.1.5.5.7.3.4';

export const DNS_NAME = primitive(2);
export const URI = primitive(6);
export const IP_ADDRESS = primitive(7);

export interface Extensions {
  /** The identifiers of those marked critical. */
  readonly critical: readonly string[];
  get(name: keyof typeof EXTENSION_OIDS): Asn1 | undefined;
}

export function readExtensions(list: Asn1 | undefined): Extensions {
  const values = new Map<string, Asn1 | undefined>();
  const critical: string[] = [];
  for (const extension of list ? itemsOf(list) : []) {
    const fields = itemsOf(extension);
    const oid = oidOf(fields[0]);
    if (values.has(oid) && oid !== 'unknown') throw malformed('a certificate extension is repeated');
    values.set(oid, fields.at(-1));
    if (isTrue(withTag(fields, BOOLEAN))) critical.push(oid);
  }
  return {
    critical,
    get(name) {
      const value = values.get(EXTENSION_OIDS[name]);
      return value && parseAsn1(octetsOf(value));
    },
  };
}

export const isTrue = (boolean: Asn1 | undefined): boolean => Boolean(boolean?.content.charCodeAt(0));
