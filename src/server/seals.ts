import { type CanonicalAddress, canonicalAddress } from '../base/address.js';
import { encodeUtf8 } from '../base/bytes.js';
import { GeopresenceError, messageOf } from '../base/errors.js';
import type { MimeEntity } from '../mime/entity.js';
import type { Sealer } from '../smime/sealer.js';
import type { Unsealer } from '../smime/unsealer.js';
import type { KeyMaterial } from './options.js';
import type { Settings } from './settings.js';

type Smime = typeof import('../smime/index.js');

interface Keys {
  readonly unsealer: Unsealer;
  /** For each user with a shared secret. */
  readonly unsealers: ReadonlyMap<CanonicalAddress, Unsealer>;
  readonly signer: Sealer | undefined;
  /** For each user with a certificate or shared secret. */
  readonly encrypters: ReadonlyMap<CanonicalAddress, Sealer>;
}

/** The server as an S/MIME party. With no keys configured, none of S/MIME is loaded until a sealed body comes. */
export class Seals {
  readonly #settings: Settings;
  #loading: Promise<Keys> | undefined;
  #keys: Keys | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Reads the configured keys, so that a bad one stops the start. */
  async prepare(): Promise<void> {
    const { smime, users } = this.#settings;
    if (smime || Object.values(users).some((user) => user.certificate ?? user.secret)) await this.#load();
  }

  get signs(): boolean {
    return this.#keys?.signer !== undefined;
  }

  encryptsTo(watcher: CanonicalAddress): boolean {
    return this.#keys?.encrypters.has(watcher) ?? false;
  }

  async unsealerFor(presentity: CanonicalAddress): Promise<Unsealer> {
    const { unsealer, unsealers } = await this.#load();
    return unsealers.get(presentity) ?? unsealer;
  }

  sign(entity: MimeEntity): Promise<MimeEntity> {
    return this.#keys!.signer!.seal(entity, this.#settings.clock.now());
  }

  encrypt(entity: MimeEntity, watcher: CanonicalAddress): Promise<MimeEntity> {
    return this.#keys!.encrypters.get(watcher)!.seal(entity, this.#settings.clock.now());
  }

  #load(): Promise<Keys> {
    return (this.#loading ??= import('../smime/index.js').then(
      async (smime) => (this.#keys = await readKeys(smime, this.#settings)),
    ));
  }
}

async function readKeys(smime: Smime, { smime: own = {}, users, domain }: Settings): Promise<Keys> {
  const { certificate, key, keyPassword: password, rsaPkcs1 = false, legacy } = own;
  const identity =
    certificate &&
    (await configured('smime.certificate', () =>
      smime.readIdentity(bytesOf(certificate), bytesOf(key ?? certificate), { password }),
    ));
  const options = {
    identities: identity ? [identity] : [],
    trust: await configured('smime.trust', () =>
      own.trust?.map(bytesOf).flatMap((file) => smime.readCertificates(file)),
    ),
    crls: await configured('smime.crls', () => own.crls?.map(bytesOf).flatMap((file) => smime.readCrls(file))),
    rsaPkcs1,
    legacy,
  };
  const unsealers = new Map<CanonicalAddress, Unsealer>();
  const encrypters = new Map<CanonicalAddress, Sealer>();
  for (const [name, { certificate: theirs, secret }] of Object.entries(users)) {
    const user = canonicalAddress(`sip:${name}@${domain}`);
    const secrets = secret ? [secret] : [];
    if (secret) unsealers.set(user, smime.createUnsealer({ ...options, secrets }));
    if (!theirs && !secret) continue;
    const encrypter = await configured(`users.${name}.certificate`, () =>
      smime.createSealer({ encryptTo: theirs ? smime.readCertificates(bytesOf(theirs)).slice(0, 1) : [], secrets }),
    );
    encrypters.set(user, encrypter);
  }
  const signer = identity ? smime.createSealer({ signer: identity }) : undefined;
  return { unsealer: smime.createUnsealer(options), unsealers, signer, encrypters };
}

const bytesOf = (file: KeyMaterial): Uint8Array => (typeof file === 'string' ? encodeUtf8(file) : file);

async function configured<T>(key: string, read: () => T | Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (cause) {
    throw new GeopresenceError('invalid-config', `${key}: ${messageOf(cause)}`, { cause });
  }
}
