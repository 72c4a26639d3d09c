import type { Presence } from '../../pidf/model.js';
import { type Permission, providesAllPresence } from '../../privacy/access-rules/permission.js';
import { disclose } from '../../privacy/views/disclose.js';
import { steady } from '../../privacy/views/steady.js';
import type { Context } from '../context.js';
import type { Sender } from '../identity/directory.js';
import type { Content } from '../store/publication.js';
import type { Composition } from './composition.js';

/** What everyone with one permission may see of a presentity. Nothing published leaves but through here. */
export class Sight {
  readonly permission: Permission;
  /** The readable contents that `presence` was made from. */
  contents: readonly Content[] = [];
  presence!: Presence;
  /** Whether `presence` is all of `contents`, unaltered. */
  full = false;
  coarse = false;
  renewAt = Infinity;
  /** How many audiences share this sight. */
  users = 0;
  readonly #takesEncrypted: boolean;
  readonly #watcher: Sender | undefined;

  /** `watcher` is given when external rulesets make the view a personal one. */
  constructor(permission: Permission, takesEncrypted: boolean, watcher: Sender | undefined) {
    this.permission = permission;
    this.#takesEncrypted = takesEncrypted;
    this.#watcher = watcher;
  }

  update(composition: Composition, now: number, { keyedHash, settings: { combine } }: Context): void {
    const { contents, presence: whole } = this.#takesEncrypted ? composition.readable : composition.clear;
    const { presentity, externalRulesets } = composition;
    const publications = externalRulesets && composition.readable.contents.map((content) => content.presence!);
    const options = { now, presentity, keyedHash, combine, externalRulesets, publications, watcher: this.#watcher };
    const { presence, full, coarse } = disclose(whole, this.permission, options);
    const steadied = coarse ? steady(this.coarse ? this.presence : undefined, presence, now) : undefined;
    this.contents = this.permission.handling === 'allow' ? contents : [];
    // A steadied view outlives the document it came from. It is copied, or its substrings would keep that document's
    // exact location in memory.
    if (!steadied) this.presence = presence;
    else if (!this.coarse || steadied.presence !== this.presence) this.presence = structuredClone(steadied.presence);
    this.renewAt = steadied?.renewAt ?? Infinity;
    this.full = full && !coarse && (contents.length < 2 || !hidesAny(whole, contents, this.permission));
    this.coarse = coarse;
  }
}

/** Whether composition left out something that the watcher might not be allowed, and that was thus never judged. */
function hidesAny(whole: Presence, contents: readonly Content[], permission: Permission): boolean {
  const lacks = (list: 'holders' | 'locations'): boolean =>
    whole[list].length < contents.reduce((sum, { presence }) => sum + presence![list].length, 0);
  return lacks('locations') || (!providesAllPresence(permission) && lacks('holders'));
}
