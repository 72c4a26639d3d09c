import { type CanonicalAddress, canonicalAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import type { User } from '../options.js';
import type { Settings } from '../settings.js';

/** The person whom a user name means, however it is spelt. Some phones log in with the whole address. */
export const addressOfUser = (name: string, domain: string | undefined): CanonicalAddress =>
  canonicalAddress(name.includes('@') ? `sip:${name}` : `sip:${name}@${domain}`);

/** The configured users by address. Throws if two names with different passwords would share one person's location. */
export function accountsOf({ users, domain }: Settings): ReadonlyMap<CanonicalAddress, User> {
  const accounts = new Map<CanonicalAddress, User>();
  for (const [name, user] of Object.entries(users)) {
    const address = addressOfUser(name, domain);
    const twin = accounts.get(address);
    if (twin && !(user.password && user.password.normalize() === twin.password?.normalize())) {
      const other = Object.keys(users).find((each) => users[each] === twin);
      const message = `users.${name}: this and "${other}" are two spellings of ${address}. Keep one of them.`;
      throw new GeopresenceError('invalid-config', message);
    }
    accounts.set(address, user);
  }
  return accounts;
}
