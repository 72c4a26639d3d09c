// From the settings to sealers and unsealers. seals.ts imports this on demand, and all of S/MIME with it.
import type { CanonicalAddress } from '../base/address.js';
import { GeopresenceError, messageOf } from '../base/errors.js';
import { type Certificate, readCertificates } from '../smime/certificates/certificate.js';
import { type Crl, readCrls } from '../smime/certificates/crl.js';
import { checkDates } from '../smime/certificates/fitness.js';
import { certificatesFor, preferringInDate } from '../smime/certificates/owner.js';
import { readAnyIdentity } from '../smime/keys/any-identity.js';
import { isPkcs12 } from '../smime/keys/pkcs12.js';
import { createSealer, type Sealer } from '../smime/sealer.js';
import { createUnsealer, type Unsealer } from '../smime/unsealer.js';
import type { KeyMaterial, User } from './options.js';
import type { Settings } from './settings.js';

export interface ServerKeys {
  readonly unsealer: Unsealer;
  readonly signer: Sealer | undefined;
  /** For a user with a certificate or a shared secret. */
  forUser(name: string, address: CanonicalAddress, user: User): Promise<UserKeys>;
}

export interface UserKeys {
  readonly encrypter: Sealer;
  /** Only with a secret. */
  readonly unsealer: Unsealer | undefined;
}

async function configured<T>(key: string, read: () => T | Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (cause) {
    throw new GeopresenceError('invalid-config', `${key}: ${messageOf(cause)}`, { cause });
  }
}

/** One lapsed certificate must not keep the server down for everyone, so it is a warning. */
function warnOfDates({ logger, clock }: Settings, key: string, own: readonly Certificate[]): void {
  const now = clock.now();
  try {
    for (const certificate of preferringInDate(own, now)) checkDates(certificate, now);
  } catch (error) {
    logger.warn({ key }, `${key}: ${messageOf(error)}`);
  }
}

function warnOfStaleCrls({ logger, clock }: Settings, crls: readonly Crl[]): void {
  const stale = new Set(crls.map((crl) => crl.issuer));
  for (const crl of crls) if (crl.nextUpdate >= clock.now()) stale.delete(crl.issuer);
  for (const issuer of stale) {
    logger.warn({ key: 'smime.crls' }, `smime.crls: The CRL of ${issuer} is out of date, so its signers are refused.`);
  }
}

export async function readServerKeys(settings: Settings): Promise<ServerKeys> {
  const own = settings.smime ?? {};
  const { key = own.certificate, keyPassword, rsaPkcs1 = false, requireCrl, legacy } = own;
  const file = own.certificate ?? (key && isPkcs12(key) ? key : undefined);
  const identity = file && (await configured('smime.certificate', () => readAnyIdentity(file, key!, keyPassword)));
  const readAll = <T>(name: 'trust' | 'pinned' | 'crls', read: (file: KeyMaterial) => T[]): Promise<T[]> =>
    configured(`smime.${name}`, () => own[name]?.flatMap((each) => read(each)) ?? []);
  const reading = {
    identities: identity ? [identity] : [],
    trust: await readAll('trust', readCertificates),
    pinned: await readAll('pinned', readCertificates),
    crls: await readAll('crls', readCrls),
    requireCrl,
    rsaPkcs1,
    legacy,
  };
  if (identity) warnOfDates(settings, 'smime.certificate', [identity.certificate]);
  warnOfStaleCrls(settings, reading.crls);
  return {
    unsealer: createUnsealer(reading),
    signer: identity ? await configured('smime.certificate', () => createSealer({ signer: identity })) : undefined,
    forUser(name, address, user) {
      const setting = `users.${name}.certificate`;
      const secrets = user.secret ? [user.secret] : [];
      return configured(setting, () => {
        const encryptTo = user.certificate ? certificatesFor(address, readCertificates(user.certificate)) : [];
        warnOfDates(settings, setting, encryptTo);
        return {
          encrypter: createSealer({ encryptTo, secrets, rsaPkcs1: user.rsaPkcs1 }),
          unsealer: user.secret ? createUnsealer({ ...reading, secrets }) : undefined,
        };
      });
    },
  };
}
