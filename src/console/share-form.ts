import { circle, type CivicAddress, point, type Position, type PublishContent, type Shape } from '../index.js';
import { addressFrom } from '../location/index.js';
import { byId, field } from './dom.js';
import type { LiveMap } from './map/live-map.js';

const SOURCES = ['device', 'map', 'address'] as const;
const DRAFT = 'draft';

/** What the user has chosen to share. A place picked on the map is only drawn, until the form is submitted. */
export class ShareForm {
  readonly root = byId<HTMLFormElement>('share-form');
  readonly #map: LiveMap;
  #drafted = false;

  constructor(map: LiveMap) {
    this.#map = map;
    this.root.addEventListener('input', ({ target }) => {
      if (this.#fieldset('map').contains(target as Node)) this.#drafted = true;
      this.refresh();
    });
    byId('use-centre').addEventListener('click', () => this.#pick(map.center));
  }

  /** The place that was typed or picked; undefined when it is to come from the device. */
  get location(): Shape | CivicAddress | undefined {
    if (this.#source === 'device') return undefined;
    if (this.#source === 'map') return this.#shape();
    const inputs = [...this.#fieldset('address').querySelectorAll('input')];
    return addressFrom(Object.fromEntries(inputs.map(({ name, value }) => [name, value])));
  }

  /** All but the location. */
  get terms(): PublishContent {
    return {
      note: field(this.root, 'note').value.trim() || undefined,
      retainFor: field(this.root, 'retainFor').value,
      retransmissionAllowed: field(this.root, 'retransmission').checked,
      method: this.#source === 'device' ? undefined : 'Manual',
    };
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
