import { type Agent, GeopresenceError, type Watch, type WatchEvent } from '../../index.js';
import { canonicalAddress } from '../../privacy/index.js';
import type { Unsealer } from '../../smime/index.js';
import { tickCountdowns } from '../countdown.js';
import { byId, field } from '../dom.js';
import { announce, messageOf, onSubmit, showError } from '../feedback.js';
import type { LiveMap } from '../map/live-map.js';
import { domainOf, shortName, uriFor } from '../names.js';
import { type Known, PersonCard, statusOf, summarize } from './person-card.js';
import { rememberWatched } from './remembered.js';

interface Person {
  readonly uri: string;
  readonly name: string;
  readonly hue: string;
  readonly card: PersonCard;
  watch: Watch;
}

const MAX_PEOPLE = 200;
const HUES = 6;
const TICK_MS = 500;

/** The People panel: each person's watch, shown as a card and on the map. */
export class People {
  readonly #agent: Agent;
  readonly #map: LiveMap;
  readonly #form = byId<HTMLFormElement>('watch-form');
  readonly #people = new Map<string, Person>();
  #unsealer?: Unsealer;
  #added = 0;

  constructor(agent: Agent, map: LiveMap) {
    this.#agent = agent;
    this.#map = map;
    const input = field(this.#form, 'presentity');
    onSubmit(this.#form, () => {
      const uri = canonicalAddress(uriFor(input.value, domainOf(agent.identity)));
      const known = this.#people.get(uri);
      // Naming someone again asks again, which is the way back from a refusal.
      if (known) this.#watchAgain(known);
      (known ?? this.#add(uri)).card.root.scrollIntoView({ block: 'nearest' });
      rememberWatched(agent.identity, [...this.#people.keys()]);
      input.value = '';
    });
    setInterval(() => this.#tick(), TICK_MS);
    document.addEventListener('visibilitychange', () => this.#tick());
  }

  restore(presentities: readonly string[]): void {
    for (const uri of new Set(presentities.map(canonicalAddress))) {
      try {
        this.#add(uri);
      } catch (error) {
        showError(this.#form, messageOf(error));
      }
    }
  }

  /** Subscribes anew, since the server sends sealed bodies only to a watcher who asks for them. */
  useUnsealer(unsealer: Unsealer): void {
    this.#unsealer = unsealer;
    for (const person of this.#people.values()) this.#watchAgain(person);
  }

  #add(uri: string): Person {
    if (this.#people.size >= MAX_PEOPLE) {
      throw new GeopresenceError('too-many-people', `The console watches ${MAX_PEOPLE} people at most. Remove one.`);
    }
    const watch = this.#agent.watch(uri, { unsealer: this.#unsealer });
    const name = shortName(uri, domainOf(this.#agent.identity));
    const hue = `hue-${this.#added++ % HUES}`;
    const person = { uri, name, hue, watch, card: new PersonCard(name, hue) };
    person.card.showButton.addEventListener('click', () => this.#map.zoomTo(uri));
    person.card.removeButton.addEventListener('click', () => this.#remove(person));
    byId('people-list').append(person.card.root);
    this.#people.set(uri, person);
    void this.#follow(person);
    return person;
  }

  #remove({ uri, name, watch, card }: Person): void {
    this.#people.delete(uri);
    void watch.close();
    this.#map.erase(uri);
    const neighbour = (card.root.nextElementSibling ?? card.root.previousElementSibling) as HTMLElement | null;
    (neighbour ?? field(this.#form, 'presentity')).focus();
    card.root.remove();
    rememberWatched(this.#agent.identity, [...this.#people.keys()]);
    announce(`You no longer watch ${name}.`);
  }

  #watchAgain(person: Person): void {
    void person.watch.close();
    person.watch = this.#agent.watch(person.uri, { unsealer: this.#unsealer });
    void this.#follow(person);
  }

  async #follow(person: Person): Promise<void> {
    const { watch, uri, name } = person;
    const known: Known = {};
    let status = this.#show(person, known);
    for await (const event of watch) {
      if (this.#people.get(uri)?.watch !== watch) return;
      learn(known, event);
      const before = status;
      status = this.#show(person, known);
      if (status !== before) announce(`${name}: ${status}`);
    }
  }

  /** Returns the person's status and activities. */
  #show({ uri, name, hue, card, watch }: Person, known: Known): string {
    const locations = watch.locations();
    const onSelect = (): void => {
      byId('people-tab').click();
      card.root.focus();
    };
    card.show(known, locations);
    this.#map.draw(uri, locations, { name, hue, onSelect });
    return [statusOf(known, locations.length > 0), known.summary?.activities].filter(Boolean).join('. ');
  }

  #tick(): void {
    // Timers sleep with the device. Reading makes each watch look at the clock, and report what has expired.
    for (const { watch } of this.#people.values()) watch.locations();
    tickCountdowns();
    this.#map.markStale();
  }
}

function learn(known: Known, event: WatchEvent): void {
  switch (event.type) {
    case 'presence':
      known.summary = summarize(event);
      known.rejected = undefined;
      if (event.locations.length > 0 || !known.summary.online) known.expired = false;
      if (event.warnings.some(({ code }) => code === 'location-discarded')) known.expired = true;
      break;
    case 'expired':
      known.expired = true;
      break;
    case 'rejected':
      known.rejected = event;
      break;
    case 'state':
      known.state = event;
      // Once access is gone, so is what it gave.
      if (event.state === 'pending' || event.state === 'terminated') known.summary = undefined;
  }
}
