import { control, type LatLngBounds, type LatLngExpression, Map as LeafletMap, type Point, tileLayer } from 'leaflet';
import type { Position, Shape } from '../../index.js';
import { byId, element } from '../dom.js';
import type { Settings } from '../settings.js';
import { BaseMap } from './base-map.js';
import { loadLand } from './countries.js';
import { labelGraticule } from './graticule.js';
import { addLocator, isUnderLocator } from './locator.js';
import { type Appearance, Pin } from './pin.js';
import { offerStreets } from './streets.js';

interface Drawn {
  readonly shapes: readonly Shape[];
  readonly timestamp?: string;
}

const MAX_ZOOM = 19;
const CLOSEST_FIT = 17;
/** For one person. The card lists them all. */
const MAX_PINS = 50;
const CREDITS = '<a href="console/licenses.txt" target="_blank" title="Licences">Leaflet</a>';

/** Leaflet rounds each corner to a whole pixel, which makes a small circle wobble. */
class SmoothMap extends LeafletMap {
  override latLngToLayerPoint(position: LatLngExpression): Point {
    return this.project(position).subtract(this.getPixelOrigin());
  }
}

/** The map, with the pins of each person. It keeps them all in view until the user moves it. */
export class LiveMap {
  readonly #map: LeafletMap;
  readonly #pins = new Map<string, Pin[]>();
  /** Whom the view keeps in sight: one person, everyone, or nobody. */
  #following: { readonly only?: string } | undefined = {};
  #onPick?: (position: Position) => void;

  constructor({ tileUrl, tileAttribution = '', openStreetMap = true }: Settings) {
    const animated = !matchMedia('(prefers-reduced-motion: reduce)').matches;
    const options = {
      minZoom: 1,
      maxZoom: MAX_ZOOM,
      worldCopyJump: true,
      zoomAnimation: animated,
      fadeAnimation: false,
    };
    const map = (this.#map = new SmoothMap('map', options).setView([30, 10], innerWidth < 760 ? 1 : 2));
    map.attributionControl.setPrefix(CREDITS);
    control.scale({ maxWidth: 140 }).addTo(map);
    if (tileUrl) {
      // Leaflet takes an attribution as markup.
      tileLayer(tileUrl, { maxZoom: MAX_ZOOM, attribution: element('p', {}, tileAttribution).innerHTML }).addTo(map);
    } else {
      // People can be shown without the countries.
      const land = loadLand().catch(() => []);
      new BaseMap(land, { attribution: 'Made with Natural Earth' }).addTo(map);
      labelGraticule(map);
      addLocator(map, land);
      if (openStreetMap) offerStreets(map);
    }
    map.on('click', ({ latlng }) => this.#onPick?.({ lat: latlng.lat, lon: latlng.wrap().lng }));
    map.on('zoomend', () => [...this.#pins.values()].flat().forEach((pin) => pin.liftLabel()));
    const letGo = (): void => void (this.#following = undefined);
    map.on('dragstart dblclick', letGo);
    map.on('keydown', ({ originalEvent }) => /^(Arrow|[-+=_])/.test(originalEvent.key) && letGo());
    map.getContainer().addEventListener('wheel', letGo, { passive: true });
    map.getContainer().addEventListener('touchmove', letGo, { passive: true });
    map.zoomControl.getContainer()!.addEventListener('click', letGo, true);
    byId('show-everyone').addEventListener('click', () => this.zoomTo());
  }

  get center(): Position {
    const { lat, lng } = this.#map.getCenter().wrap();
    return { lat, lon: lng };
  }

  /** Replaces what is drawn under this key. */
  draw(key: string, locations: readonly Drawn[], appearance: Appearance): void {
    const shapes = locations
      .flatMap(({ shapes: own, timestamp }) => own.map((shape) => ({ shape, timestamp })))
      .slice(0, MAX_PINS);
    if (shapes.length === 0) return this.erase(key);
    const before = this.#pins.get(key) ?? [];
    const pins = shapes.map(({ shape, timestamp }, index) => {
      const pin = before[index] ?? new Pin(this.#map, appearance);
      pin.show(shape, timestamp);
      return pin;
    });
    for (const pin of before.slice(pins.length)) pin.remove();
    this.#pins.set(key, pins);
    byId('show-everyone').hidden = false;

    const { only = key } = this.#following ?? {};
    // The map holds still while the user aims at it.
    if (!this.#following || only !== key || this.#onPick) return;
    const inView = pins.every(
      ({ bounds, position }) => this.#map.getBounds().contains(bounds) && !isUnderLocator(this.#map, position),
    );
    if (before.length === 0 || !inView) this.zoomTo(this.#following.only);
  }

  markStale(): void {
    for (const pin of [...this.#pins.values()].flat()) pin.markStale();
  }

  erase(key: string): void {
    for (const pin of this.#pins.get(key) ?? []) pin.remove();
    this.#pins.delete(key);
    if (this.#following?.only === key) this.#following = undefined;
    byId('show-everyone').hidden = this.#pins.size === 0;
  }

  /** Brings one person into view, or everyone, and keeps them there. */
  zoomTo(only?: string): void {
    this.#following = { only };
    const pins = only === undefined ? [...this.#pins.values()].flat() : (this.#pins.get(only) ?? []);
    const bounds = pins.reduce<LatLngBounds | undefined>(
      (all, pin) => all?.extend(pin.bounds) ?? pin.bounds,
      undefined,
    );
    if (!bounds) return;
    const fit = (right: number): void =>
      void this.#map.fitBounds(bounds, {
        paddingTopLeft: [48, 48],
        paddingBottomRight: [right, 24],
        maxZoom: CLOSEST_FIT,
        animate: false,
      });
    fit(32);
    if (pins.some(({ position }) => isUnderLocator(this.#map, position))) fit(32 + byId('locator').offsetWidth);
  }

  /** While there is a listener, a click on the map picks a position. */
  pickWith(listener: ((position: Position) => void) | undefined): void {
    this.#onPick = listener;
    this.#map.getContainer().classList.toggle('picking', listener !== undefined);
  }
}
