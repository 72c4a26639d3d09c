import type { CanonicalAddress } from '../../base/address.js';
import { Alarm, type Sleeper } from '../../base/timer-queue.js';
import type { Presence } from '../../pidf/model.js';
import { dependsOnPresence, nextRuleChange } from '../../privacy/access-rules/conditions.js';
import { decide, mayBeAdmitted, type Permission, permissionKey } from '../../privacy/access-rules/permission.js';
import { nextSphereChange } from '../../privacy/access-rules/sphere.js';
import type { Context } from '../context.js';
import type { Sender } from '../identity/directory.js';
import { currentEpoch, nextExpiry, type Publication, surviving } from '../store/publication.js';
import type { PresentityState, StoredRules } from '../store/store.js';
import { Composition } from './composition.js';
import type { Bearer, Preferences } from './preferences.js';
import { Sight } from './sight.js';
import { Tailoring } from './tailoring.js';
import { View } from './view.js';

/** The watchers with one sight and the same preferences, who get the same bytes. */
export interface Audience {
  readonly sightKey: string;
  readonly sight: Sight;
  readonly preferences: Preferences;
  members: number;
  view: View | undefined;
}

export interface Observer {
  /** Permissions may have changed. */
  reassess(now: number): void;
  offer(now: number): void;
}

const MAX_IDLE_SIGHTS = 256;
/** For a location URI after a withdrawal. It looks like being offline, as a polite block must too. */
const OUTLIVED: Permission = { handling: 'polite-block', basis: 'default' };

/** One watched presentity on this node: its state as last loaded, and who sees what of it. */
export class Presentity implements Sleeper {
  readonly uri: CanonicalAddress;
  readonly observers = new Set<Observer>();
  readonly tailoring = new Tailoring();
  readonly #context: Context;
  readonly #alarm: Alarm;
  readonly #onIdle: () => void;
  readonly #sights = new Map<string, Sight>();
  readonly #audiences = new Map<string, Audience>();
  #publications: readonly Publication[] = [];
  #epoch: string | undefined;
  #rules: StoredRules | undefined;
  #composition: Composition;
  /** The readable documents that went into the composition. */
  #documents: readonly Presence[] = [];
  /** When a rule's validity or a stated sphere next starts or ends. */
  #rulesChangeAt = Infinity;
  /**
   * When the views must be worked out again even if nothing is published: the next expiry, renewal or change of rules.
   */
  #freshUntil = Infinity;

  constructor(uri: CanonicalAddress, context: Context, onIdle: () => void) {
    this.uri = uri;
    this.#context = context;
    this.#onIdle = onIdle;
    this.#alarm = new Alarm(context.timers, this);
    this.#composition = new Composition(uri, [], undefined, context.settings);
  }

  get isIdle(): boolean {
    return this.observers.size === 0 && this.#sights.size === 0;
  }

  get epoch(): string | undefined {
    return this.#epoch;
  }

  /** Takes the state, brings every sight up to date, and lets each observer send what is due. */
  update({ publications: loaded, rules }: PresentityState, now: number): void {
    const earlier = this.#composition;
    const publications = surviving(loaded, now);
    const rulesChanged = rules?.etag !== this.#rules?.etag || now >= this.#rulesChangeAt;
    const changed =
      publications.length !== earlier.contents.length ||
      publications.some(({ content }, i) => content.id !== earlier.contents[i]!.id) ||
      (rulesChanged && earlier.externalRulesets !== undefined);
    const earlierEpoch = this.#epoch;
    this.#epoch = currentEpoch(publications);
    this.#publications = publications;
    this.#rules = rules;
    if (changed) {
      const contents = publications.map(({ content }) => content);
      this.#composition = new Composition(this.uri, contents, rules?.ruleset, this.#context.settings);
      this.#documents = this.#composition.readable.contents.map(({ presence }) => presence!);
    }
    const { externalRulesets } = this.#composition;
    const rulesets = [rules?.ruleset, ...(externalRulesets?.values() ?? [])];
    this.#rulesChangeAt = Math.min(
      ...rulesets.map((ruleset) => nextRuleChange(ruleset, now)),
      rulesets.some(dependsOnPresence) ? nextSphereChange(this.#documents, now) : Infinity,
    );
    this.#freshUntil = Math.min(nextExpiry(publications), this.#rulesChangeAt);

    for (const [key, sight] of this.#sights) {
      if (sight.users === 0 && (rulesChanged || publications.length === 0)) this.#sights.delete(key);
      else this.#refresh(sight, changed || now >= sight.renewAt, now);
    }
    for (const audience of this.#audiences.values()) {
      if (changed || audience.view?.disclosed !== audience.sight.presence) audience.view = undefined;
    }
    const isPersonal = externalRulesets !== undefined;
    if (
      rulesChanged ||
      this.#epoch !== earlierEpoch ||
      isPersonal !== (earlier.externalRulesets !== undefined) ||
      (changed && dependsOnPresence(rules?.ruleset))
    ) {
      for (const observer of this.observers) observer.reassess(now);
    }
    // If the last watcher was just denied, an alarm would keep these locations after they are withdrawn.
    if (!this.isIdle) this.#alarm.noLaterThan(this.#freshUntil);
    for (const observer of this.observers) observer.offer(now);
    if (this.isIdle) this.#onIdle();
  }

  /** Applies whatever has expired by now. It is called before each read, since an alarm can ring late. */
  catchUp(now: number): void {
    if (now >= this.#freshUntil) this.update({ publications: this.#publications, rules: this.#rules }, now);
  }

  wake(now: number): void {
    this.catchUp(now);
    if (!this.isIdle) this.#alarm.noLaterThan(this.#freshUntil);
  }

  permissionOf(watcher: Sender, now: number, bearer?: Bearer): Permission {
    const { defaultAccess } = this.#context.settings;
    const { presence } = this.#composition.readable;
    const permission = decide(this.uri, this.#rules?.ruleset, defaultAccess, {
      watcher,
      now,
      presence,
      publications: this.#documents,
    });
    return bearer && bearer.epoch !== this.#epoch && permission.handling === 'allow' ? OUTLIVED : permission;
  }

  /** Whether a watcher is blocked only for as long as some condition holds, or fails. */
  mayAdmit(watcher: Sender, now: number): boolean {
    return mayBeAdmitted(this.#rules?.ruleset, this.#context.settings.defaultAccess, { watcher, now });
  }

  join(watcher: Sender, permission: Permission, preferences: Preferences, now: number): Audience {
    const person = this.#composition.externalRulesets && watcher;
    const takesEncrypted = preferences.protection !== undefined;
    const sightKey = `${permissionKey(permission)} ${takesEncrypted} ${person?.join(' ')}`;
    const key = sightKey + JSON.stringify(preferences);
    let audience = this.#audiences.get(key);
    if (!audience) {
      let sight = this.#sights.get(sightKey);
      if (!sight) {
        this.#sights.set(sightKey, (sight = new Sight(permission, takesEncrypted, person)));
        this.#refresh(sight, true, now);
        this.#alarm.noLaterThan(this.#freshUntil);
      }
      sight.users++;
      this.#audiences.set(key, (audience = { sightKey, sight, preferences, members: 0, view: undefined }));
    }
    audience.members++;
    this.tailoring.count(watcher[0], preferences, 1);
    return audience;
  }

  leave(watcher: CanonicalAddress, audience: Audience): void {
    this.tailoring.count(watcher, audience.preferences, -1);
    if (--audience.members > 0) return;
    const { sightKey, sight, preferences } = audience;
    this.#audiences.delete(sightKey + JSON.stringify(preferences));
    // A coarse sight is kept after its last watcher leaves. It remembers the timestamps last shown, and without it
    // repeated fetches would reveal the time of each update.
    const lingers = sight.coarse && this.#publications.length > 0 && this.#sights.size <= MAX_IDLE_SIGHTS;
    if (--sight.users === 0 && !lingers) this.#sights.delete(sightKey);
  }

  /** What a watcher with this permission would be sent now. It joins their sight, so a coarse view stays steady. */
  glance(watcher: Sender, permission: Permission, preferences: Preferences, now: number): Presence {
    const audience = this.join(watcher, permission, preferences, now);
    this.leave(watcher[0], audience);
    return audience.sight.presence;
  }

  viewOf(audience: Audience): View {
    return (audience.view ??= new View(
      audience.sight,
      this.#composition,
      audience.preferences,
      this.#context.seals.signs,
    ));
  }

  dispose(): void {
    this.#alarm.cancel();
  }

  #refresh(sight: Sight, isDue: boolean, now: number): void {
    if (isDue) sight.update(this.#composition, now, this.#context);
    this.#freshUntil = Math.min(this.#freshUntil, sight.renewAt);
  }
}
