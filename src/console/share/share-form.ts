import { type Activity, circle, point, type Position, type PublishContent, type Shape } from '../../index.js';
import { addressFrom } from '../../location/index.js';
import { ACTIVITIES } from '../../pidf/index.js';
import { activityText } from '../activity-text.js';
import { byId, element, field, setText } from '../dom.js';
import type { LiveMap } from '../map/live-map.js';

const SOURCES = ['device', 'map', 'address', 'nowhere'] as const;
const DRAFT = 'draft';
/** Two say nothing, and `lunch` would arrive as `meal`. */
const NOT_OFFERED = new Set<Activity>(['other', 'unknown', 'lunch']);

/** What the user has chosen to share. A place picked on the map is only drawn, until the form is submitted. */
export class ShareForm {
  readonly root = byId<HTMLFormElement>('share-form');
  readonly #map: LiveMap;
  #drafted = false;
  #sharing = false;

  constructor(map: LiveMap) {
    this.#map = map;
    const options = ACTIVITIES.filter((name) => !NOT_OFFERED.has(name))
      .map((value) => element('option', { value }, activityText(value)))
      .sort((a, b) => a.text.localeCompare(b.text));
    field(this.root, 'activity').append(...options);
    this.root.addEventListener('input', ({ target }) => {
      if (this.#fieldset('map').contains(target as Node)) this.#drafted = true;
      this.refresh();
    });
    byId('use-centre').addEventListener('click', () => this.#pick(map.center));
  }

  /** The place that was typed or picked; undefined when it is to come from the device. */
  get location(): PublishContent['location'] {
    if (this.#source === 'nowhere') return [];
    if (this.#source === 'device') return undefined;
    if (this.#source === 'map') return this.#shape();
    const inputs = [...this.#fieldset('address').querySelectorAll('input')];
    return addressFrom(Object.fromEntries(inputs.map(({ name, value }) => [name, value])));
  }

  /** All but the location. */
  get terms(): PublishContent {
    const activity = field(this.root, 'activity').value as Activity | '';
    return {
      activities: activity ? [activity] : [],
      note: field(this.root, 'note').value.trim() || undefined,
      retainFor: field(this.root, 'retainFor').value,
      retransmissionAllowed: field(this.root, 'retransmission').checked,
      method: this.#source === 'map' || this.#source === 'address' ? 'Manual' : undefined,
    };
  }

  /** Names the button for starting to share, or for updating. */
  setSharing(sharing: boolean): void {
    this.#sharing = sharing;
    const start = this.#source === 'nowhere' ? 'Share my status' : 'Share my location';
    setText(byId('share-submit'), sharing ? 'Update what I share' : start);
  }

  eraseDraft(): void {
    this.#drafted = false;
    this.refresh();
  }

  /** Shows the chosen source's fields, and takes clicks on the map only while they are in view. */
  refresh(): void {
    for (const source of SOURCES) {
      const fieldset = this.#fieldset(source);
      fieldset.hidden = fieldset.disabled = source !== this.#source;
    }
    this.setSharing(this.#sharing);
    const picking = this.#source === 'map' && !byId('share').hidden;
    this.#map.pickWith(picking ? (position) => this.#pick(position) : undefined);
    if (picking && this.#drafted && !this.#fieldset('map').querySelector(':invalid')) {
      this.#map.draw(DRAFT, [{ shapes: [this.#shape()] }], { name: 'Not shared yet', hue: 'draft' });
    } else {
      this.#map.erase(DRAFT);
    }
  }

  get #source(): string {
    return field(this.root, 'source').value;
  }

  #fieldset(source: (typeof SOURCES)[number]): HTMLFieldSetElement {
    return this.root.elements.namedItem(source) as HTMLFieldSetElement;
  }

  #shape(): Shape {
    const number = (name: string): number => field(this.root, name).valueAsNumber;
    const [lat, lon, radius] = [number('lat'), number('lon'), number('radius')];
    return radius > 0 ? circle(lat, lon, radius) : point(lat, lon);
  }

  #pick({ lat, lon }: Position): void {
    field(this.root, 'lat').value = lat.toFixed(5);
    field(this.root, 'lon').value = lon.toFixed(5);
    this.#drafted = true;
    this.refresh();
  }
}
