import { createHmac } from 'node:crypto';
import { readPresence } from '../../src/pidf/read/document.js';
import { writePresence } from '../../src/pidf/write.js';
import { permissionFor } from '../../src/privacy/access-rules/permission.js';
import { readRuleset } from '../../src/privacy/access-rules/xml/document.js';
import { disclose } from '../../src/privacy/views/disclose.js';

export const ALICE = 'sip:alice@example.com';
export const BOB = 'sip:bob@example.com';
export const CAROL = 'sip:carol@example.com';
export const DAVE = 'sip:dave@example.org';
export const NOW = Date.parse('2030-01-01T10:00:00Z');
export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;

export const iso = (time) => new Date(time).toISOString();
export const text = (bytes) => Buffer.from(bytes).toString();
export const hashWith = (key) => (input) => createHmac('sha256', key).update(input).digest().readUInt32BE() / 2 ** 32;

const GEOMETRY = 'xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0"';
const CIVIC = 'xmlns:ca="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr"';

export const circleXml = (lat = 48.20823, lon = 16.37381, radius = 25) =>
  `<gs:Circle srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>${lat} ${lon}</gml:pos>` +
  `<gs:radius uom="urn:ogc:def:uom:EPSG::9001">${radius}</gs:radius></gs:Circle>`;

export const ADDRESS = { country: 'AT', A1: 'Wien', A3: 'Wien', A4: 'Wieden', RD: 'Ringweg', HNO: '17', FLR: '3' };

export const civicXml = (address = ADDRESS, extra = '') =>
  `<ca:civicAddress>${Object.entries(address)
    .map(([name, value]) => `<ca:${name}>${value}</ca:${name}>`)
    .join('')}${extra}</ca:civicAddress>`;

/** An `expiry` of null leaves the element out. */
export function geoprivXml({ info, flag = false, expiry = NOW + HOUR, ruleset, rules = '', extra = '' } = {}) {
  return (
    `<gp:geopriv><gp:location-info>${info ?? circleXml() + civicXml()}</gp:location-info><gp:usage-rules>` +
    `<bp:retransmission-allowed>${flag}</bp:retransmission-allowed>` +
    (expiry === null ? '' : `<bp:retention-expiry>${iso(expiry)}</bp:retention-expiry>`) +
    (ruleset ? `<bp:external-ruleset>${ruleset}</bp:external-ruleset>` : '') +
    `${rules}</gp:usage-rules>${extra}</gp:geopriv>`
  );
}

/** A `time` of null leaves the timestamp out. */
export const tupleXml = (geopriv, { id = 't1', time = NOW, basic = 'open', extra = '' } = {}) =>
  `<tuple id="${id}"><status><basic>${basic}</basic>${geopriv}</status>${extra}` +
  `${time === null ? '' : `<timestamp>${iso(time)}</timestamp>`}</tuple>`;

export const deviceXml = (content, id = 'd1') =>
  `<dm:device id="${id}">${content}<dm:deviceID>urn:example:${id}</dm:deviceID></dm:device>`;

export const personXml = (content, id = 'p1') => `<dm:person id="${id}">${content}</dm:person>`;

export const presenceXml = (content, entity = ALICE) =>
  `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" ${GEOMETRY} ${CIVIC}
 xmlns:bp="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy" xmlns:dm="urn:ietf:params:xml:ns:pidf:data-model"
 xmlns:rpid="urn:ietf:params:xml:ns:pidf:rpid" xmlns:x="urn:example:vendor" entity="${entity}">${content}</presence>`;

/** One tuple with one location. */
export const locatedXml = (options = {}, tuple = {}) => presenceXml(tupleXml(geoprivXml(options), tuple));

/** All that could give a place away, inside `geopriv` and around it. */
export const revealingXml = (options = {}) =>
  presenceXml(
    tupleXml(
      geoprivXml({
        info:
          circleXml() +
          civicXml(ADDRESS, '<x:door>blue</x:door>') +
          '<confidence xmlns="urn:ietf:params:xml:ns:geopriv:conf">68</confidence>' +
          '<Dynamic xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:dynamic"><speed>3</speed><heading>90</heading></Dynamic>' +
          '<x:cell>4711</x:cell>',
        rules: '<bp:note-well>Be discreet</bp:note-well><x:zone>ward</x:zone>',
        extra:
          '<gp:method>GPS</gp:method><gp:provided-by><x:carrier>Acme</x:carrier></gp:provided-by><x:beacon>b7</x:beacon>',
        ...options,
      }),
      { extra: `<x:near>${circleXml()}</x:near><x:link href="geo:48.20823,16.37381"/><note>Ask me</note>` },
    ) +
      personXml(
        '<rpid:activities><rpid:meeting/></rpid:activities><rpid:place-is><rpid:audio><rpid:noisy/></rpid:audio></rpid:place-is>' +
          '<rpid:place-type><rpid:other>clinic</rpid:other></rpid:place-type><rpid:time-offset>60</rpid:time-offset>' +
          civicXml(),
      ),
  );
export const GIVEAWAYS =
  /48\.20823|Ringweg|blue|confidence|speed|heading|4711|ward|GPS|Acme|beacon|noisy|clinic|time-offset/;

export const read = (xml, now = NOW) => readPresence(xml, { now });
export const written = (presence) => text(writePresence(presence));

export const one = (...ids) => `<identity>${ids.map((id) => `<one id="${id}"/>`).join('')}</identity>`;
export const validity = (from, until) => `<validity><from>${iso(from)}</from><until>${iso(until)}</until></validity>`;
export const ALL_PRESENCE =
  '<pr:provide-services><pr:all-services/></pr:provide-services><pr:provide-devices><pr:all-devices/></pr:provide-devices>' +
  '<pr:provide-persons><pr:all-persons/></pr:provide-persons><pr:provide-all-attributes/>';
export const EXACT = '<gp:provide-location/>';
export const provideCivic = (level) =>
  `<gp:provide-location profile="civic-transformation"><lp:provide-civic>${level}</lp:provide-civic></gp:provide-location>`;
export const provideGeo = (radius) =>
  `<gp:provide-location profile="geodetic-transformation"><lp:provide-geo radius="${radius}"/></gp:provide-location>`;

/** Each rule is `[conditions, transformations, handling]`. A handling of null is left out. */
export const rulesetXml = (...rules) =>
  `<ruleset xmlns="urn:ietf:params:xml:ns:common-policy" xmlns:pr="urn:ietf:params:xml:ns:pres-rules" ${GEOMETRY} ${CIVIC}
 xmlns:gp="urn:ietf:params:xml:ns:geolocation-policy" xmlns:lp="urn:ietf:params:xml:ns:basic-location-profiles"
 xmlns:x="urn:example:vendor">${rules
   .map(
     ([conditions, transformations = '', handling = 'allow'], i) =>
       `<rule id="r${i}"><conditions>${conditions}</conditions>` +
       `<actions>${handling ? `<pr:sub-handling>${handling}</pr:sub-handling>` : ''}</actions>` +
       `<transformations>${transformations}</transformations></rule>`,
   )
   .join('')}</ruleset>`;

export const rulesOf = (...rules) => readRuleset(rulesetXml(...rules));

export const permissionOf = (watcher, ruleset, options = {}) =>
  permissionFor({ presentity: ALICE, watcher, ruleset, defaultAccess: 'pending', now: NOW, ...options });

export function disclosureTo(watcher, presence, ruleset, options = {}) {
  const permission = permissionOf(watcher, ruleset, { presence, ...options });
  return disclose(presence, permission, {
    now: NOW,
    presentity: ALICE,
    watcher: [watcher],
    keyedHash: hashWith('k'),
    ...options,
  });
}

export const viewFor = (...parameters) => disclosureTo(...parameters).presence;

export const filterXml = (content, attributes = '') =>
  `<filter-set xmlns="urn:ietf:params:xml:ns:simple-filter" xmlns:lf="urn:ietf:params:xml:ns:location-filter" ${GEOMETRY}>
<ns-bindings><ns-binding prefix="c" urn="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr"/>
<ns-binding prefix="p" urn="urn:ietf:params:xml:ns:pidf"/></ns-bindings><filter id="f" ${attributes}>${content}</filter></filter-set>`;
