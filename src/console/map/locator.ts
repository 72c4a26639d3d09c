import { map as createMap, type LatLng, type Map as LeafletMap } from 'leaflet';
import { byId } from '../dom.js';
import { BaseMap, LAST_ZOOM_WITH_LAND } from './base-map.js';
import type { Land } from './countries.js';

const ZOOM = 4;
/** Pixels from a marker's centre to its edge. */
const MARKER_RADIUS = 8;

/** A small map of the region, for when the large one is too close to show land. */
export function addLocator(map: LeafletMap, land: Promise<readonly Land[]>): void {
  const container = byId('locator');
  const locator = createMap(container, { zoomControl: false, attributionControl: false, keyboard: false });
  new BaseMap(land).addTo(locator);
  map.on('moveend', () => {
    container.hidden = map.getZoom() <= LAST_ZOOM_WITH_LAND;
    if (!container.hidden) locator.invalidateSize().setView(map.getCenter(), ZOOM, { animate: false });
  });
}

export function isUnderLocator(map: LeafletMap, position: LatLng): boolean {
  const { hidden, offsetLeft, offsetTop } = byId('locator');
  const { x, y } = map.latLngToContainerPoint(position);
  return !hidden && x + MARKER_RADIUS > offsetLeft && y + MARKER_RADIUS > offsetTop;
}
