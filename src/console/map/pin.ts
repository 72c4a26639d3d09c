import {
  divIcon,
  type LatLng,
  type LatLngBounds,
  latLngBounds,
  type Map as LeafletMap,
  marker,
  type Marker,
  polygon,
  type Polygon,
} from 'leaflet';
import { centroid, outline, type Shape } from '../../location/index.js';
import { ageText, isStale } from '../countdown.js';
import { element, setText } from '../dom.js';
import { extentText } from '../place-text.js';
import { flatRing } from './ring.js';

export interface Appearance {
  readonly name: string;
  /** A class that sets the colour. */
  readonly hue: string;
  /** Without it, clicks go through to the map. */
  readonly onSelect?: () => void;
}

/** Pixels. The label of a taller shape stays by its marker, where it is less likely to be out of view. */
const MOST_LIFT = 90;

/** One shape on the map: its true outline, and a labelled marker that keeps the focus as it moves. */
export class Pin {
  readonly #map: LeafletMap;
  readonly #area: Polygon;
  readonly #marker: Marker;
  readonly #label: HTMLElement;
  readonly #extent = element('small');
  readonly #age = element('span', { className: 'pin-age' });
  #timestamp?: string;

  constructor(map: LeafletMap, { name, hue, onSelect }: Appearance) {
    this.#label = element('span', { className: 'pin-label' }, element('b', {}, name), ' ', this.#extent, this.#age);
    const icon = divIcon({ className: `pin ${hue}`, html: this.#label, iconSize: [16, 16] });
    const interactive = onSelect !== undefined;
    this.#map = map;
    this.#area = polygon([], { className: `area ${hue}`, interactive: false, smoothFactor: 0.2 });
    this.#marker = marker([0, 0], { icon, interactive, keyboard: interactive, riseOnHover: true });
    this.#marker.on('click', () => onSelect?.());
    this.#marker.on('keydown', ({ originalEvent }) => {
      if (originalEvent.key !== 'Enter' && originalEvent.key !== ' ') return;
      originalEvent.preventDefault();
      onSelect?.();
    });
  }

  get position(): LatLng {
    return this.#marker.getLatLng();
  }

  get bounds(): LatLngBounds {
    return latLngBounds([this.#marker.getLatLng()]).extend(this.#area.getBounds());
  }

  show(shape: Shape, timestamp?: string): void {
    const { lat, lon } = centroid(shape);
    this.#area.setLatLngs(flatRing(outline(shape), lon)).addTo(this.#map);
    this.#marker.setLatLng([lat, lon]).addTo(this.#map);
    setText(this.#extent, extentText(shape));
    this.liftLabel();
    this.#timestamp = timestamp;
    this.markStale();
  }

  markStale(): void {
    const staleAge = this.#timestamp && isStale(this.#timestamp) ? ` ${ageText(this.#timestamp)}` : '';
    setText(this.#age, staleAge);
    for (const part of [this.#area, this.#marker]) part.getElement()?.classList.toggle('stale', staleAge !== '');
  }

  /** Puts the label above the outline, which it would otherwise hide. */
  liftLabel(): void {
    const height = this.#map.project(this.#marker.getLatLng()).y - this.#map.project(this.bounds.getNorthWest()).y;
    this.#label.style.setProperty('--lift', `${height > MOST_LIFT ? 0 : Math.round(height)}px`);
  }

  remove(): void {
    this.#area.remove();
    this.#marker.remove();
  }
}
