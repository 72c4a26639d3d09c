import type { Warn } from '../../location/deviation.js';
import { fromGeoJson } from '../../location/geojson/read.js';
import { toGeoJson } from '../../location/geojson/write.js';
import { isObject } from '../../location/json.js';
import type { ShapeLimits } from '../../location/limits.js';
import type { Presence } from '../../pidf/model.js';

/** One feature for each location. Its rules go along, so that a round trip does not restart the retention. */
export function presenceToGeoJson({ entity, locations }: Presence): object {
  const features = locations.map((location) => {
    const { holder, timestamp, method, rules } = location;
    const feature = toGeoJson(location);
    return { ...feature, properties: { ...feature.properties, entity, holder, timestamp, method, rules } };
  });
  return { type: 'FeatureCollection', features };
}

/** GeoJSON in the JSON form of a document, with one location for each feature. */
export function geoJsonToJson(json: unknown, warn: Warn, { maxVertices }: ShapeLimits): object {
  const infos = fromGeoJson(json, { warn, maxVertices });
  const all: unknown[] = isObject(json) && Array.isArray(json.features) ? json.features : [json];
  const features =
    all.length === infos.length ? all : all.filter((each) => fromGeoJson(each, { maxVertices }).length > 0);
  // Other tools' features may use these names for anything, but have no usage rules.
  const ours = features.map((each) => {
    const properties = isObject(each) && isObject(each.properties) ? each.properties : {};
    return isObject(properties.rules) && 'retransmissionAllowed' in properties.rules ? properties : {};
  });
  const locations = infos.map((info, index) => {
    const { holder, timestamp, method, rules } = ours[index] ?? {};
    return { ...(holder !== undefined && { holder }), timestamp, ...info, method, rules };
  });
  return { entity: ours[0]?.entity, locations };
}
