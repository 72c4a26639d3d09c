// What a single certificate must be for the use it is put to.
import { GeopresenceError } from '../../base/errors.js';
import type { Certificate } from './certificate.js';
import { KEY_USAGE } from './extensions.js';

const USAGES = {
  signing: KEY_USAGE.digitalSignature | KEY_USAGE.nonRepudiation,
  'key encipherment': KEY_USAGE.keyEncipherment,
  'key agreement': KEY_USAGE.keyAgreement,
  'signing certificates': KEY_USAGE.keyCertSign,
  'signing CRLs': KEY_USAGE.cRLSign,
} as const;

export type Usage = keyof typeof USAGES;

export const allows = ({ x509 }: Certificate, usage: Usage): boolean =>
  x509.forSmime && (x509.keyUsage & USAGES[usage]) !== 0;

export const isInDate = ({ notBefore, notAfter }: Certificate, now: number): boolean =>
  notBefore <= now && now <= notAfter;

export const describe = ({ uris, subject, hosts }: Certificate): string =>
  `The certificate of ${uris[0] ?? (subject || hosts[0])}`;

export function checkDates(certificate: Certificate, now: number): void {
  const { notBefore, notAfter } = certificate;
  if (now < notBefore) {
    throw new GeopresenceError(
      'certificate-not-yet-valid',
      `${describe(certificate)} is valid only from ${new Date(notBefore).toISOString()}. Check the clock.`,
    );
  }
  if (!(now <= notAfter)) {
    throw new GeopresenceError(
      'certificate-expired',
      `${describe(certificate)} expired at ${new Date(notAfter).toISOString()}. Its owner needs a new one.`,
    );
  }
}

export function checkUsage(certificate: Certificate, usage: Usage): void {
  const { forSmime, unknownRestriction } = certificate.x509;
  if (!allows(certificate, usage)) {
    throw new GeopresenceError(
      'key-usage',
      `${describe(certificate)} does not allow ${forSmime ? usage : 'S/MIME (emailProtection)'}. Use one issued for that.`,
    );
  }
  if (unknownRestriction) {
    throw new GeopresenceError(
      'unknown-critical-extension',
      `${describe(certificate)} is restricted by the extension ${unknownRestriction}, which cannot be checked here. Use one without it.`,
    );
  }
}
