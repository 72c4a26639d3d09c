import { createRequire } from 'node:module';
import { feature as toGeoJson } from 'topojson-client';
import { seeded } from './fixtures.js';

/** Every US county, as a boundary file. */
export function counties() {
  const atlas = createRequire(import.meta.url)('us-atlas/counties-10m.json');
  const features = toGeoJson(atlas, atlas.objects.counties).features.map(({ id, properties, geometry }) => ({
    type: 'Feature',
    properties: { uri: `sip:${id}@psap.example`, name: properties.name },
    geometry,
  }));
  return { type: 'FeatureCollection', features };
}

export const polygonsOf = ({ geometry }) =>
  geometry.type === 'Polygon' ? [geometry.coordinates] : geometry.coordinates;

/** Each near a corner of some county, where mistakes would show. */
export function seededPoints({ features }, count) {
  const random = seeded(5222);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const drawn = features.filter((each) => polygonsOf(each).length > 0);
  return Array.from({ length: count }, () => {
    const [lon, lat] = pick(pick(polygonsOf(pick(drawn)))[0]);
    const reach = pick([0.0001, 0.01, 0.3]);
    const near = (degrees) => Number((degrees + (random() - 0.5) * reach).toFixed(7));
    return { lat: near(lat), lon: Math.max(-180, Math.min(180, near(lon))) };
  });
}
