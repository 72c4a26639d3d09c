// Whose signature counts for which document.
import { canonicalHost, parseAddress, sameAddress } from '../../base/address.js';
import { fromBinaryString, toHex } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { backend } from '../backends/choose.js';
import { perObject } from '../cache.js';
import type { Certificate } from '../certificates/certificate.js';
import { sipDomainOf } from '../certificates/general-name.js';

/** Someone whose signature verified and whose certificate chains to a trusted root. Plain data. */
export interface Signer {
  /** The name to show: the first URI of the certificate (after `signerFor`, the one that matched), else its subject. */
  readonly name: string;
  /** The URIs in the certificate's subjectAltName. */
  readonly uris: readonly string[];
  /** The DNS names in it. */
  readonly hosts: readonly string[];
  readonly subject: string;
  readonly issuer: string;
  /** SHA-256 of the certificate, in hex. */
  readonly fingerprint: string;
  /** When the signer says it signed: ISO 8601 in UTC, to the second. */
  readonly signingTime?: string;
}

/** Whom a document is about. */
export interface DocumentNames {
  /** The URI that is being watched or published. */
  readonly presentity?: string | undefined;
  /** What the document calls itself. */
  readonly entity?: string | undefined;
}

const fingerprintOf = perObject(async ({ x509 }: Certificate) =>
  toHex(fromBinaryString(await backend().digest('SHA-256', x509.raw))),
);

export async function signerOf(certificate: Certificate, signingTime: number | undefined): Promise<Signer> {
  const { uris, hosts, subject, issuer } = certificate;
  return {
    name: uris[0] ?? hosts[0] ?? subject,
    uris: [...uris],
    hosts: [...hosts],
    subject,
    issuer,
    fingerprint: await fingerprintOf(certificate),
    ...(signingTime !== undefined && { signingTime: new Date(signingTime).toISOString() }),
  };
}

const nameFor = ({ uris }: Signer, uri: string): string | undefined =>
  uris.find((own) => own === uri) ?? uris.find((own) => sameAddress(own, uri));

const hostOf = (name: string): string => canonicalHost(sipDomainOf(name) ?? name);

/** A server's name is a SIP URI with no user. DNS names count only where there is no such URI (RFC 5922 §7.1). */
function serverName(signer: Signer, servers: readonly string[]): string | undefined {
  const domains = signer.uris.filter(sipDomainOf);
  const names = domains.length > 0 ? domains : signer.hosts.filter((host) => !host.includes(':'));
  return servers
    .map((server) =>
      server.includes('@') ? nameFor(signer, server) : names.find((name) => hostOf(name) === hostOf(server)),
    )
    .find(Boolean);
}

/** Such as `-`, or `pres:x7@anonymous.invalid`. */
const namesNobody = (entity: string): boolean =>
  !/^[a-z][\w+.-]*:./i.test(entity) || /(^|\.)invalid$/.test(parseAddress(entity)?.host ?? '');

/** The name under which this signer may speak for the document, if there is one. */
function bindingName(
  signer: Signer,
  { presentity, entity }: DocumentNames,
  servers: readonly string[],
): string | undefined {
  const named = entity === undefined || namesNobody(entity) ? undefined : entity;
  if (presentity === undefined) return named ? (nameFor(signer, named) ?? serverName(signer, servers)) : signer.name;
  if (entity !== undefined && sameAddress(entity, presentity))
    return nameFor(signer, entity) ?? serverName(signer, servers);
  // Any other entity can only be the presentity's pseudonym, unless the certificate shows it to be someone else.
  return named && nameFor(signer, named) ? undefined : nameFor(signer, presentity);
}

export function bindSigner(signers: readonly Signer[], given: DocumentNames, servers: readonly string[]): Signer {
  // A bare alice@example.com is no URI, but a reader would still take it for Alice.
  const names = { ...given, entity: given.entity?.replace(/^(?=[^:]+@)/, 'pres:') };
  for (const signer of signers) {
    const name = bindingName(signer, names, servers);
    if (name !== undefined) return { ...signer, name };
  }
  const { presentity, entity } = names;
  const about = [entity && `about ${JSON.stringify(entity.slice(0, 200))}`, presentity && `sent as ${presentity}'s`];
  throw new GeopresenceError(
    'signer-mismatch',
    `A document ${about.filter(Boolean).join(' and ')} is signed by ${signers.map(({ name }) => name).join(' and ')}. ` +
      "It needs its owner's signature, or that of a server named with --trust-server (the option trustedServers).",
  );
}
