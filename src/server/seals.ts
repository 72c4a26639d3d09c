import { type CanonicalAddress, canonicalAddress } from '../base/address.js';
import { encodeUtf8 } from '../base/bytes.js';
import { GeopresenceError, messageOf } from '../base/errors.js';
import type { MimeEntity } from '../mime/entity.js';
import type { Sealer } from '../smime/sealer.js';
import type { Unsealer, UnsealerOptions } from '../smime/unsealer.js';
import type { KeyMaterial, User } from './options.js';
import type { Settings } from './settings.js';

type Smime = typeof import('../smime/index.js');

/** The server's own keys. */
interface Keys {
  readonly smime: Smime;
  readonly reading: UnsealerOptions;
  readonly unsealer: Unsealer;
  readonly signer: Sealer | undefined;
}

/** For a user with a certificate or a shared secret. */
interface UserKeys {
  readonly encrypter: Sealer;
  /** Only with a secret. */
  readonly unsealer: Unsealer | undefined;
}

/** The server as an S/MIME party. With no keys configured, none of S/MIME is loaded until a sealed body comes. */
export class Seals {
  readonly #settings: Settings;
  readonly #users = new Map<CanonicalAddress, UserKeys>();
  #loading: Promise<Keys> | undefined;
  #keys: Keys | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Reads the configured keys, so that a bad one stops the start. */
  async prepare(): Promise<void> {
    const { smime, users } = this.#settings;
    if (smime) await this.#load();
    for (const [name, user] of Object.entries(users)) await this.learn(name, user);
  }

  /** Sets one user's keys, or drops them if the user is gone or has none. */
  async learn(name: string, user: User | undefined): Promise<void> {
    const address = canonicalAddress(`sip:${name}@${this.#settings.domain}`);
    const { certificate, secret, rsaPkcs1 } = user ?? {};
    if (!certificate && !secret) {
      this.#users.delete(address);
      return;
    }
    const { smime, reading } = await this.#load();
    const secrets = secret ? [secret] : [];
    const encrypter = await configured(`users.${name}.certificate`, () => {
      const encryptTo = certificate ? smime.readCertificates(bytesOf(certificate)).slice(0, 1) : [];
      return smime.createSealer({ encryptTo, secrets, rsaPkcs1 });
    });
    this.#users.set(address, {
      encrypter,
      unsealer: secret ? smime.createUnsealer({ ...reading, secrets }) : undefined,
    });
  }

  get signs(): boolean {
    return this.#keys?.signer !== undefined;
  }

  encryptsTo(watcher: CanonicalAddress): boolean {
    return this.#users.has(watcher);
  }

  async unsealerFor(presentity: CanonicalAddress): Promise<Unsealer> {
    return this.#users.get(presentity)?.unsealer ?? (await this.#load()).unsealer;
  }

  sign(entity: MimeEntity): Promise<MimeEntity> {
    return this.#keys!.signer!.seal(entity, this.#settings.clock.now());
  }

  encrypt(entity: MimeEntity, watcher: CanonicalAddress): Promise<MimeEntity> {
    return this.#users.get(watcher)!.encrypter.seal(entity, this.#settings.clock.now());
  }

  #load(): Promise<Keys> {
    return (this.#loading ??= import('../smime/index.js').then(
      async (smime) => (this.#keys = await readKeys(smime, this.#settings)),
    ));
  }
}

async function readKeys(smime: Smime, { smime: own = {} }: Settings): Promise<Keys> {
  const { certificate, key, keyPassword: password, rsaPkcs1 = false, legacy } = own;
  const identity =
    certificate &&
    (await configured('smime.certificate', () =>
      smime.readIdentity(bytesOf(certificate), bytesOf(key ?? certificate), { password }),
    ));
  const reading = {
    identities: identity ? [identity] : [],
    trust: await configured('smime.trust', () =>
      own.trust?.map(bytesOf).flatMap((file) => smime.readCertificates(file)),
    ),
    crls: await configured('smime.crls', () => own.crls?.map(bytesOf).flatMap((file) => smime.readCrls(file))),
    rsaPkcs1,
    legacy,
  };
  const signer = identity ? smime.createSealer({ signer: identity }) : undefined;
  return { smime, reading, unsealer: smime.createUnsealer(reading), signer };
}

const bytesOf = (file: KeyMaterial): Uint8Array => (typeof file === 'string' ? encodeUtf8(file) : file);

async function configured<T>(key: string, read: () => T | Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (cause) {
    throw new GeopresenceError('invalid-config', `${key}: ${messageOf(cause)}`, { cause });
  }
}
