// OpenStreetMap's tiles, under https://operations.osmfoundation.org/policies/tiles/.
import { type Map as LeafletMap, tileLayer } from 'leaflet';
import { byId, setText } from '../dom.js';

const OPENSTREETMAP_TILES = 'https://tile.openstreetmap.org/{z}/{x}/{y}.png';

const link = (path: string, text: string): string =>
  `<a href="https://www.openstreetmap.org/${path}" target="_blank" rel="noopener">${text}</a>`;
const ATTRIBUTION = `© ${link('copyright', 'OpenStreetMap')} contributors | ${link('fixthemap', 'Fix the map')}`;

const LEARNT = 'your IP address, this site’s name and the places you view, and so where these people are.';
const NOTICE = {
  off: `OpenStreetMap and its delivery network would learn ${LEARNT}`,
  on: `OpenStreetMap and its delivery network learn ${LEARNT}`,
  failed: 'Some streets did not load from OpenStreetMap. It is still asked for the places you view.',
};

/** A switch that lays streets over the bundled map. It is not remembered: each visit starts with no request to others. */
export function offerStreets(map: LeafletMap): void {
  const streets = tileLayer(OPENSTREETMAP_TILES, {
    attribution: ATTRIBUTION,
    className: 'streets',
    maxZoom: 19,
    zIndex: 2,
    // The service requires a Referer, even if a proxy has given the page a stricter policy.
    referrerPolicy: 'strict-origin',
    // Only for a view that has come to rest.
    updateWhenIdle: true,
    updateWhenZooming: false,
  });
  const show = (state: keyof typeof NOTICE): void => {
    setText(byId('streets-notice'), NOTICE[state]);
    setText(byId('streets-switch'), state === 'off' ? 'Show streets' : 'Hide streets');
    document.body.classList.toggle('with-streets', state !== 'off');
  };
  streets.on('add loading', () => show('on'));
  streets.on('tileerror', () => map.hasLayer(streets) && show('failed'));
  streets.on('remove', () => show('off'));
  byId('streets-switch').addEventListener('click', () =>
    map.hasLayer(streets) ? streets.remove() : streets.addTo(map),
  );
  show('off');
  byId('streets').hidden = false;
  // The notice takes its room from the map.
  new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());
}
