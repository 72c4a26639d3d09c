// What a watcher may be told, worked out from the test's own plain description of rules and locations. It shares no code
// with the product, and reads NOTIFY bodies with another XML parser.
import { DOMParser } from '@xmldom/xmldom';
import geodesic from 'geographiclib-geodesic';
import * as assert from 'uvu/assert';

export const HANDLINGS = ['block', 'confirm', 'polite-block', 'allow'];
export const LEVELS = {
  none: [],
  country: ['country'],
  region: ['country', 'A1'],
  city: ['country', 'A1', 'A3'],
  building: ['country', 'A1', 'A3', 'RD', 'HNO'],
  full: ['country', 'A1', 'A3', 'RD', 'HNO', 'FLR'],
};

function applies(rule, watcher, now) {
  const named = rule.who.startsWith('sip:')
    ? rule.who === watcher
    : watcher.endsWith(rule.who) && watcher !== rule.except;
  return named && !rule.unknown && (!rule.valid || (rule.valid.from <= now && now < rule.valid.until));
}

function grantOf({ presentity, rules, defaultAccess }, watcher, now) {
  if (watcher === presentity) return { handling: 'allow', exact: true, self: true };
  const matching = rules.filter((rule) => applies(rule, watcher, now));
  if (matching.length === 0) {
    return {
      handling: { open: 'allow', pending: 'confirm', block: 'block' }[defaultAccess],
      exact: true,
      stranger: true,
    };
  }
  const stated = (name) => matching.map((rule) => rule[name]).filter((value) => value !== undefined);
  const best = (name, choose) => (stated(name).length > 0 ? choose(...stated(name)) : undefined);
  return {
    handling: HANDLINGS.findLast((handling) => stated('handling').includes(handling)),
    exact: stated('exact').includes(true),
    elements: LEVELS[Object.keys(LEVELS).findLast((level) => stated('civic').includes(level)) ?? 'none'],
    radius: best('radius', Math.min),
    retention: best('retention', Math.max),
    flag: best('flag', (...flags) => flags.includes(true)),
  };
}

function mayHave(grant, source, combine) {
  if (grant.self) return true;
  if (source.external || (!source.flag && (grant.stranger || combine === 'intersection'))) return false;
  return grant.exact || grant.radius !== undefined || grant.elements.length > 0;
}

const all = (parent, name) => Array.from(parent.getElementsByTagNameNS('*', name));
const value = (parent, name) => all(parent, name)[0]?.textContent;

export const handlingOf = (world, watcher, now) => grantOf(world, watcher, now).handling;

/** Fails unless the body holds just what the watcher may have now. Returns the kind of each location in it. */
export function judge(world, watcher, now, body) {
  const grant = grantOf(world, watcher, now);
  if (grant.handling === 'block' || grant.handling === 'confirm') assert.is(body, '');
  if (grant.handling === 'polite-block') assert.not.match(body, /tuple|device|person|geopriv/);
  if (grant.handling !== 'allow') return [grant.handling];

  const live = [...world.published].filter(([, source]) => source.deadline > now);
  const due = new Map(live.filter(([, source]) => mayHave(grant, source, world.combine)));
  const locations = all(new DOMParser().parseFromString(body, 'text/xml'), 'geopriv');
  const holderOf = (location) => location.parentNode.parentNode.getAttribute('id');
  assert.equal([locations.length, new Set(locations.map(holderOf))], [due.size, new Set(due.keys())]);
  if (!grant.exact || due.size < live.length) assert.not.match(body, 'stray');
  if (!grant.exact) assert.not.match(body, /method|secret/);
  // Each street is published once, so one that is not due is expired, withdrawn or withheld.
  for (const street of body.match(/Street\d+/g) ?? [])
    assert.ok([...due.values()].some(({ civic }) => civic.RD === street));
  for (const location of locations) judgeLocation(location, due.get(holderOf(location)), grant, now);
  return [...locations.map(() => (grant.exact ? 'exact' : 'coarse')), ...(due.size < live.length ? ['withheld'] : [])];
}

function judgeLocation(location, source, grant, now) {
  const deadline = Date.parse(value(location, 'retention-expiry'));
  assert.ok(deadline > now && deadline <= source.deadline && deadline <= now + (grant.retention ?? Infinity) * 1000);
  assert.is(value(location, 'retransmission-allowed'), String(grant.flag ?? source.flag));
  for (const name of LEVELS.full) {
    assert.is(value(location, name), grant.exact || grant.elements.includes(name) ? source.civic[name] : undefined);
  }
  const positions = all(location, 'pos').map((pos) => pos.textContent.split(' ').map(Number));
  if (grant.exact) return assert.equal(positions, [[source.lat, source.lon]]);
  assert.is(positions.length, grant.radius === undefined ? 0 : 1);
  for (const [lat, lon] of positions) {
    const radius = Number(value(location, 'radius'));
    const { s12: offset } = geodesic.Geodesic.WGS84.Inverse(lat, lon, source.lat, source.lon);
    assert.ok(radius >= grant.radius && radius % grant.radius === 0 && offset > 0 && offset + source.radius <= radius);
  }
}
