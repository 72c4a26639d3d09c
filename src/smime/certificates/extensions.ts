import {
  type Asn1,
  BOOLEAN,
  itemsOf,
  malformed,
  type Octets,
  octetsOf,
  oidOf,
  parseAsn1,
  withTag,
} from '../asn1/read.js';

/** Those that a certificate may mark as critical. */
export const CERTIFICATE_EXTENSIONS = {
  subjectKeyIdentifier: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  issuerAltName: '2.5.29.18',
  basicConstraints: '2.5.29.19',
  nameConstraints: '2.5.29.30',
  crlDistributionPoints: '2.5.29.31',
  certificatePolicies: '2.5.29.32',
  policyMappings: '2.5.29.33',
  authorityKeyIdentifier: '2.5.29.35',
  policyConstraints: '2.5.29.36',
  extendedKeyUsage: '2.5.29.37',
  inhibitAnyPolicy: '2.5.29.54',
} as const;

export const EXTENSION_OIDS = {
  ...CERTIFICATE_EXTENSIONS,
  crlNumber: '2.5.29.20',
  reasonCode: '2.5.29.21',
  deltaCrlIndicator: '2.5.29.27',
  issuingDistributionPoint: '2.5.29.28',
  certificateIssuer: '2.5.29.29',
} as const;

type ExtensionName = keyof typeof EXTENSION_OIDS;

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

/** Each is parsed when it is asked for. */
export interface Extensions {
  /** The identifiers of those marked critical. */
  readonly critical: readonly string[];
  has(name: ExtensionName): boolean;
  get(name: ExtensionName): Asn1 | undefined;
  /** Of one that is a SEQUENCE; none if it is absent. */
  items(name: ExtensionName): readonly Asn1[];
}

export function readExtensions(list: Asn1 | undefined): Extensions {
  const values = new Map<string, Octets>();
  const critical: string[] = [];
  for (const extension of list ? itemsOf(list) : []) {
    const fields = itemsOf(extension);
    const oid = oidOf(fields[0]);
    if (values.has(oid) && oid !== 'unknown') throw malformed('a certificate extension is repeated');
    values.set(oid, octetsOf(fields.at(-1)));
    if (isTrue(withTag(fields, BOOLEAN))) critical.push(oid);
  }
  return extensionsOver(values, critical);
}

// Apart from the reading, so that a cached certificate does not keep the parsed tree alive.
function extensionsOver(values: ReadonlyMap<string, Octets>, critical: readonly string[]): Extensions {
  const has = (name: ExtensionName): boolean => values.has(EXTENSION_OIDS[name]);
  const get = (name: ExtensionName): Asn1 | undefined =>
    has(name) ? parseAsn1(values.get(EXTENSION_OIDS[name])!) : undefined;
  return { critical, has, get, items: (name) => (has(name) ? itemsOf(get(name)) : []) };
}

export const isTrue = (boolean: Asn1 | undefined): boolean => Boolean(boolean?.content.charCodeAt(0));
