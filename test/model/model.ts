// What each watcher is due, worked out from a plain description of rules and publications. It follows the written
// rules (docs/privacy.md) and imports nothing of the product.
import geodesic from 'geographiclib-geodesic';
import * as assert from 'uvu/assert';

export const OWNER = 'zoë';
export const HANDLINGS = ['block', 'confirm', 'polite-block', 'allow'];
export const LEVELS = {
  none: [],
  country: ['country'],
  region: ['country', 'A1'],
  city: ['country', 'A1', 'A3'],
  building: ['country', 'A1', 'A3', 'RD', 'HNO'],
  full: ['country', 'A1', 'A3', 'RD', 'HNO', 'FLR'],
};
/** Who has the key that the server lacks, who can be encrypted to by the server, and who watches through a filter. */
export const PEOPLE = {
  [OWNER]: { hasFamilyKey: true, hasCertificate: true },
  bob: { hasFamilyKey: true },
  josé: { hasCertificate: true },
  dave: { moved: 500 },
};

/**
 * A source is one device's publication: `{ id, town, position, civic, measured, flag, deadline, endsAt, sealing, ... }`.
 * One that its publisher renews has a `retention` in place of a deadline. `sealing` is `plain`, `signed`, `to-server`
 * or `to-watchers`.
 */
export const newWorld = (settings, now) => ({ ...settings, now, rules: [], sources: new Map(), uris: new Map() });

const published = ({ sources, now }) => [...sources.values()].filter(({ endsAt = Infinity }) => endsAt > now);
const isReadable = ({ sealing }) => sealing !== 'to-watchers';
const deadlineOf = (source, now) => source.deadline ?? now + source.retention;
const located = (world) => published(world).filter((source) => deadlineOf(source, world.now) > world.now);

function sphereOf(world) {
  const stated = published(world)
    .filter((source) => isReadable(source) && source.sphere?.until > world.now)
    .map(({ sphere }) => sphere.name);
  return new Set(stated).size === 1 ? stated[0] : undefined;
}

const meets = (source, { place }) => !place || (source.town === place.town && source[place.form] !== undefined);

function matching(world, rules, watcher) {
  const holding = rules.filter(
    (rule) =>
      (rule.who === watcher || (rule.who === 'everyone' && !rule.except?.includes(watcher))) &&
      !rule.unknown &&
      (!rule.valid || (rule.valid.from <= world.now && world.now < rule.valid.until)) &&
      (!rule.sphere || rule.sphere === sphereOf(world)) &&
      (!rule.place || located(world).some((source) => isReadable(source) && meets(source, rule))),
  );
  // What `allow` or `deny` says of one person is all that they get.
  const own = holding.filter(({ who, isCommand }) => isCommand && who === watcher);
  return own.length > 0 ? own : holding;
}

function unionOf(rules) {
  const stated = (name) => rules.map((rule) => rule[name]).filter((value) => value !== undefined);
  const best = (name, choose) => (stated(name).length > 0 ? choose(...stated(name)) : undefined);
  return {
    handling: HANDLINGS.findLast((handling) => stated('handling').includes(handling)),
    exact: stated('exact').includes(true),
    precision: Object.keys(LEVELS).findLast((level) => stated('precision').includes(level)),
    radius: best('radius', Math.min),
    retention: best('retention', Math.max),
    flag: best('flag', (...flags) => flags.includes(true)),
  };
}

export function handlingOf(world, watcher) {
  if (watcher === OWNER) return 'allow';
  const byDefault = { open: 'allow', pending: 'confirm', block: 'block' }[world.defaultAccess];
  return unionOf(matching(world, world.rules, watcher)).handling ?? byDefault;
}

const EVERYTHING = { exact: true };

/** The terms on which an admitted watcher gets one location, if at all. */
function grantOf(world, watcher, source) {
  const { hasFamilyKey, hasCertificate } = PEOPLE[watcher];
  if (source.sealing === 'to-watchers' && !hasFamilyKey) return undefined;
  if (source.sealing === 'to-server' && !hasCertificate) return undefined;
  if (watcher === OWNER) return EVERYTHING;

  const rules = matching(world, world.rules, watcher);
  if (!isReadable(source)) {
    const anywhere = unionOf(rules.filter(({ place }) => !place));
    const { retention, flag } = unionOf(rules);
    const isFull = anywhere.handling === 'allow' && anywhere.exact && retention === undefined && flag === undefined;
    return isFull || rules.length === 0 ? EVERYTHING : undefined;
  }
  if (world.combine === 'intersection' && !source.flag) return undefined;
  const here = unionOf(rules.filter((rule) => meets(source, rule)));
  const own = rules.length === 0 ? source.flag && EVERYTHING : here.handling === 'allow' && here;
  if (!source.ruleset) return own;
  if (source.ruleset === 'missing') return undefined;

  const attached = unionOf(matching(world, source.ruleset, watcher));
  if (!attached.handling) return world.combine === 'union' && own;
  if (attached.handling !== 'allow') return undefined;
  if (rules.length === 0) return attached;
  if (world.combine === 'union') return unionOf([attached, own || {}]);
  // An attached ruleset grants only a radius here.
  const radius = own && (own.exact ? 0 : own.radius);
  return (
    typeof radius === 'number' && {
      ...own,
      exact: false,
      precision: 'none',
      flag: own.flag && undefined,
      radius: Math.max(radius, attached.radius),
    }
  );
}

/** Each location that the watcher is due now, with the terms on which they get it. */
export function dueTo(world, watcher) {
  if (handlingOf(world, watcher) !== 'allow') return [];
  return located(world).flatMap((source) => {
    const grant = grantOf(world, watcher, source);
    if (!grant) return [];
    const { exact, radius, precision = 'none', retention = Infinity, flag = source.flag } = grant;
    const position = exact || radius ? source.position : undefined;
    const elements = source.civic ? LEVELS[exact ? 'full' : precision] : [];
    if (!position && elements.length === 0) return [];
    const latest = Math.min(deadlineOf(source, world.now), world.now + retention * 1000);
    return { source, exact, radius, position, elements, flag, latest };
  });
}

/** HELD goes over plain HTTP here, so it gives nothing that was published encrypted. */
export const dueByHeld = (world, watcher) =>
  dueTo(world, watcher).filter(({ source }) => !source.sealing.startsWith('to-'));

/** What may be handed out by reference: only the owner may do so against the flag. */
export const referable = (world, watcher) => dueByHeld(world, watcher).filter(({ flag }) => flag || watcher === OWNER);

/** What a stranger gets for the location URI that this watcher asked for last. */
export const dueByUri = (world, watcher) => (world.uris.get(watcher).isDead ? [] : referable(world, watcher));

/**
 * URIs die once every location is withdrawn. If the last one only expired, that depends on how long its publication
 * stands, which the model does not know, so it forgets them.
 */
export function settleUris(world) {
  if (located(world).some(isReadable)) return;
  const isWithdrawn = ![...world.sources.values()].some((source) => isReadable(source) && !source.isRemoved);
  for (const [watcher, uri] of world.uris) {
    if (isWithdrawn) uri.isDead = true;
    else if (!uri.isDead) world.uris.delete(watcher);
  }
}

/**
 * Fails unless a received location is one of those due, and tells no more than it may. Under a filter it may be an
 * earlier one of that device, up to `moved` metres away.
 */
export function assertAllowed(location, due, moved = 0) {
  const terms = due.find(({ source }) => source.id === location.holder.id);
  assert.ok(terms, `holds ${location.holder.id}, which is not due`);
  const { source, exact, radius, position, elements, flag, latest } = terms;
  const is = (actual, expected, what) =>
    assert.is(actual, expected, `${source.id}: ${what} ${actual}, not ${expected}`);
  is(Date.parse(location.rules.retentionExpiry) <= latest, true, 'the deadline is early enough:');
  is(location.rules.retransmissionAllowed, flag, 'the flag is');
  is(location.method, exact ? 'GPS' : undefined, 'the method is');
  is(location.rules.noteWell.text.includes('geo:'), Boolean(exact), 'the note-well has its link:');
  for (const name of LEVELS.full) {
    const [value, expected] = [location.civic[0]?.[name], elements.includes(name) ? source.civic[name] : undefined];
    if (!(moved && name === 'RD' && value && expected)) is(value, expected, `${name} is`);
  }
  is(location.shapes.length, position ? 1 : 0, 'shapes:');
  if (!position) return;
  const [{ center, radius: size }] = location.shapes;
  const { s12: offset } = geodesic.Geodesic.WGS84.Inverse(center.lat, center.lon, position.lat, position.lon);
  if (exact) {
    is(offset <= moved, true, `an offset of ${offset} m is allowed:`);
    if (!moved) is(Date.parse(location.timestamp), source.measured, 'it was measured at');
  } else {
    is(size >= radius && size % radius === 0, true, `a radius of ${size} m fits a grant of ${radius} m:`);
    is(offset > 0 && offset + position.radius <= size + moved, true, 'the circle is around a landmark, and covers it:');
  }
}

/** Fails unless these are all the locations that are due, and no others. */
export function assertHolds(locations, due, now, moved) {
  const [held, expected] = [locations.map(({ holder }) => holder.id), due.map(({ source }) => source.id)];
  assert.is(held.sort().join(), expected.sort().join(), `holds [${held.join()}], but is due [${expected.join()}]`);
  for (const location of locations) {
    assertAllowed(location, due, moved);
    assert.ok(Date.parse(location.rules.retentionExpiry) > now, `${location.holder.id} is past its deadline`);
  }
}
