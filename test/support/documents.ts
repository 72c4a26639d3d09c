// Documents as text, so that server tests do not depend on the product's own writer.

export function geopriv({ lat = 48.2082, lon = 16.3738, retransmit = true, expiry, info, rules = '' } = {}) {
  const circle = `<gs:Circle srsName="urn:ogc:def:crs:EPSG::4326">
        <gml:pos>${lat} ${lon}</gml:pos><gs:radius uom="urn:ogc:def:uom:EPSG::9001">25</gs:radius>
      </gs:Circle>`;
  const deadline = expiry ? `<gbp:retention-expiry>${new Date(expiry).toISOString()}</gbp:retention-expiry>` : '';
  return `<gp:geopriv>
      <gp:location-info>${info ?? circle}</gp:location-info>
      <gp:usage-rules><gbp:retransmission-allowed>${retransmit}</gbp:retransmission-allowed>${deadline}${rules}</gp:usage-rules>
      <gp:method>GPS</gp:method>
    </gp:geopriv>`;
}

export const tuple = (id, content = '', after = '') =>
  `<tuple id="${id}"><status><basic>open</basic>${content}</status>${after}</tuple>`;

export const presence = (entity, content) => `<?xml version="1.0" encoding="UTF-8"?>
<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
    xmlns:gbp="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy" xmlns:dm="urn:ietf:params:xml:ns:pidf:data-model"
    xmlns:ca="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr" xmlns:gml="http://www.opengis.net/gml"
    xmlns:gs="http://www.opengis.net/pidflo/1.0" entity="${entity}">
  ${content}
</presence>
`;

/** One tuple with one circle, by default good for an hour and free to be passed on. */
export const located = (entity, { id = 't1', after, ...options } = {}) =>
  presence(entity, tuple(id, geopriv({ expiry: Date.now() + 3_600_000, ...options }), after));

/** Every latitude in a document. */
export const latitudes = (xml) =>
  Array.from(String(xml).matchAll(/<(?:\w+:)?pos(?:\s[^>]*)?>\s*([^\s<]+)/g), (match) => Number(match[1]));
