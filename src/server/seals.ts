import type { CanonicalAddress } from '../base/address.js';
import type { MimeEntity } from '../mime/entity.js';
import type { Unsealer } from '../smime/unsealer.js';
import { addressOfUser } from './identity/accounts.js';
import type { User } from './options.js';
import type { ServerKeys, UserKeys } from './seal-keys.js';
import type { Settings } from './settings.js';

/** The server as an S/MIME party. With no keys configured, none of S/MIME is loaded until a sealed body comes. */
export class Seals {
  readonly #settings: Settings;
  readonly #users = new Map<CanonicalAddress, UserKeys>();
  #loading: Promise<ServerKeys> | undefined;
  #keys: ServerKeys | undefined;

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
    const address = addressOfUser(name, this.#settings.domain);
    if (user?.certificate || user?.secret)
      this.#users.set(address, await (await this.#load()).forUser(name, address, user));
    else this.#users.delete(address);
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

  #load(): Promise<ServerKeys> {
    return (this.#loading ??= import('./seal-keys.js').then(
      async ({ readServerKeys }) => (this.#keys = await readServerKeys(this.#settings)),
    ));
  }
}
