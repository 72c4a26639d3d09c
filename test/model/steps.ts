// What can happen. Each step has a weight, the input that is drawn for it, and `run`, which does it to the real thing
// and says in the model's `world` what that should come to. `run` gives false if the step does not apply just now.
import fc from 'fast-check';
import * as assert from 'uvu/assert';
import { circle } from '../../src/index.js';
import { readRuleset } from '../../src/privacy/index.js';
import * as xml from '../privacy/documents.js';
import { HANDLINGS, LEVELS, OWNER, PEOPLE, referable } from './model.js';
import { unlessUnknown } from './questions.js';

/** Every deadline and validity falls on a tick, so that nothing comes and goes between two comparisons. */
export const TICK = 10_000;
export const DEVICES = ['phone', 'laptop', 'tablet'];
const WATCHERS = Object.keys(PEOPLE).filter((name) => name !== OWNER);
const TOWNS = { Wien: [48.208231, 16.373811], Graz: [47.070714, 15.439504], Edge: [78.223171, 179.999991] };
const RETENTION = 300_000;

const oneOf = fc.constantFrom;
const sometimes = (arbitrary, freq = 2) => fc.option(arbitrary, { nil: undefined, freq });
const rarely = (arbitrary) => fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });
const ticks = fc.integer({ min: 1, max: 6 });
const device = oneOf('phone', ...DEVICES);
const watcher = oneOf(...WATCHERS);
const town = oneOf('Wien', 'Wien', ...Object.keys(TOWNS));
const sphere = oneOf('work', 'work', 'work', 'home');
const terms = {
  precision: sometimes(oneOf(...Object.keys(LEVELS))),
  radius: sometimes(oneOf(100, 2000, 20_000)),
  retention: rarely(oneOf(20, 600)),
  flag: rarely(fc.boolean()),
};

const anyRule = fc.record({
  ...terms,
  who: oneOf('everyone', 'everyone', ...WATCHERS),
  except: fc.subarray(WATCHERS, { maxLength: 1 }),
  handling: oneOf('allow', 'allow', 'allow', 'allow', ...HANDLINGS),
  exact: fc.boolean(),
  unknown: rarely(fc.boolean()),
  valid: rarely(fc.record({ from: fc.integer({ min: -3, max: 2 }), length: ticks })),
  sphere: oneOf(undefined, undefined, 'work'),
  place: sometimes(fc.record({ town: oneOf('Wien', 'Wien', 'Graz'), form: oneOf('civic', 'position') })),
});

function ruleXml(rule, { spell, host }) {
  const { who, except = [], valid, place, precision, radius, retention, flag } = rule;
  const many = () =>
    `<many domain="${host()}">${except.map((name) => `<except id="${spell(name)}"/>`).join('')}</many>`;
  const where = () =>
    place.form === 'civic'
      ? `<gp:location profile="civic-condition"><ca:A3>${place.town}</ca:A3></gp:location>`
      : `<gp:location profile="geodetic-condition">${xml.circleXml(...TOWNS[place.town], 9000)}</gp:location>`;
  const conditions = [
    // A denial yields only to a grant under the same spelling, so each document keeps to one for each person.
    who === 'everyone' ? `<identity>${many()}</identity>` : xml.one(spell(who)),
    rule.unknown && '<x:weekday/>',
    valid && xml.validity(valid.from, valid.until),
    rule.sphere && `<sphere value="${rule.sphere}"/>`,
    place && `<gp:location-condition>${where()}</gp:location-condition>`,
  ];
  const transformations = [
    xml.ALL_PRESENCE,
    rule.exact && xml.EXACT,
    precision && xml.provideCivic(precision),
    radius && xml.provideGeo(radius),
    retention && `<gp:set-retention-expiry>${retention}</gp:set-retention-expiry>`,
    flag !== undefined && `<gp:set-retransmission-allowed>${flag}</gp:set-retransmission-allowed>`,
  ];
  return [conditions.filter(Boolean).join(''), transformations.filter(Boolean).join(''), rule.handling];
}

function rulesXml(rules, { spell, host }) {
  const spelt = Object.fromEntries(WATCHERS.map((name) => [name, spell(name)]));
  return xml.rulesetXml(...rules.map((rule) => ruleXml(rule, { host, spell: (name) => spelt[name] })));
}

/** Each fix is 11 m from the one before, so that an old one can be told from the latest. */
function positionOf(name, story) {
  const [lat, lon] = TOWNS[name];
  return { lat: Number((lat + ++story.fixes / 1e4).toFixed(6)), lon, radius: 25 };
}

/** A phone gives a location. The others give a document, with a sphere and with hints that name the device. */
function contentOf({ id, position, civic, measured, sphere: stated }, { stage }) {
  if (id === 'phone') {
    const shapes = position ? [circle(position.lat, position.lon, position.radius)] : [];
    return { location: { shapes, civic: civic ? [civic] : [], timestamp: xml.iso(measured) }, method: 'GPS' };
  }
  const info = (position ? xml.circleXml(position.lat, position.lon) : '') + (civic ? xml.civicXml(civic) : '');
  const geopriv = xml.geoprivXml({ info, expiry: null, extra: '<gp:method>GPS</gp:method>' });
  const tuple = xml.tupleXml(geopriv, { id, time: measured, extra: `<x:link href="geo:1,2;hint-of-${id}"/>` });
  const person = xml.personXml(
    `<rpid:place-type><rpid:other>hint-of-${id}</rpid:other></rpid:place-type>` +
      (stated ? `<rpid:sphere until="${xml.iso(stated.until)}"><rpid:${stated.name}/></rpid:sphere>` : ''),
  );
  return { document: xml.presenceXml(tuple + person, stage.spell(OWNER)) };
}

async function publish(story, input) {
  const { world, stage, devices, running } = story;
  const { id, form, flag, sealing, lasts } = input;
  const isReadable = sealing !== 'to-watchers';
  const source = {
    id,
    flag,
    sealing,
    town: input.town,
    position: form === 'civic' ? undefined : positionOf(input.town, story),
    civic:
      form === 'position'
        ? undefined
        : { country: 'AT', A1: 'Land', A3: input.town, RD: `Street ${++story.fixes}`, HNO: '17', FLR: '3' },
    measured: world.now - input.age,
    sphere:
      id !== 'phone' && input.sphere ? { name: input.sphere, until: world.now + input.sphereTicks * TICK } : undefined,
    ruleset: isReadable ? input.ruleset : undefined,
    ...(lasts === 'renewed' ? { retention: RETENTION } : { deadline: world.now + input.ticks * TICK }),
  };
  // Nobody refreshes it, and an encrypted publication asks for no longer than its retention.
  if (lasts === 'once' && sealing.startsWith('to-')) source.endsAt = source.deadline;

  // As when a program is started anew: the last run left its publication behind.
  running.get(id)?.release();
  running.delete(id);
  const publication = await devices[id].agent.publish({
    ...contentOf(source, story),
    id,
    retransmissionAllowed: flag,
    noteWell: `${id} is at geo:1,2`,
    sealer: stage.sealers[sealing],
    ...(lasts === 'fixed'
      ? { retentionExpiry: xml.iso(source.deadline) }
      : { retainFor: `${source.retention ?? input.ticks * TICK}ms` }),
    ...(source.ruleset === 'missing' && { externalRuleset: 'cid:missing@example.com' }),
    ...(Array.isArray(source.ruleset) && {
      ruleset: { document: rulesXml(source.ruleset, stage), sealer: stage.sealers.signed },
    }),
  });
  if (lasts === 'once') publication.release();
  else running.set(id, publication);
  world.sources.set(id, source);
}

const pickRunning = ({ running, world }, index) => {
  const ids = [...running.keys()].filter((id) => !(world.sources.get(id).deadline <= world.now));
  return ids[index % ids.length];
};

/** Says `allow` or `deny`, of which the last word on each person or on the domain stands. */
async function decide({ world, stage }, rule, say) {
  await say(stage.rules(), rule.who === 'everyone' ? `sip:*@${stage.host()}` : stage.spell(rule.who));
  const isGrant = ({ handling }) => handling === 'allow';
  const others = world.rules
    .filter((each) => each.who !== rule.who && !(rule.who === 'everyone' && !isGrant(rule) && isGrant(each)))
    .map((each) => (each.who === 'everyone' && isGrant(each) ? { ...each, except: [...each.except, rule.who] } : each));
  world.rules = [...others, { ...rule, except: [], isCommand: true }];
}

const subject = oneOf('everyone', ...WATCHERS);

export const STEPS = {
  publish: {
    weight: 6,
    input: fc.record({
      id: device,
      town,
      form: oneOf('both', 'both', 'civic', 'position'),
      age: oneOf(0, 0, 3 * xml.HOUR),
      flag: fc.boolean(),
      sealing: oneOf('plain', 'plain', 'plain', 'signed', 'signed', 'to-server', 'to-watchers'),
      lasts: oneOf('renewed', 'renewed', 'fixed', 'once'),
      ticks,
      sphere: sometimes(sphere, 4),
      sphereTicks: oneOf(1, 2, 6),
      ruleset: oneOf(
        ...Array.from({ length: 5 }),
        'missing',
        [{ who: 'everyone', handling: 'allow', radius: 20_000 }],
        [
          { who: 'josé', handling: 'block' },
          { who: 'bob', handling: 'allow', radius: 2000 },
        ],
      ),
    }),
    run: publish,
  },
  /** A few metres, which a coarse view must not betray. */
  stroll: {
    weight: 3,
    input: fc.nat(5),
    keepsTiming: true,
    async run(story, index) {
      const { world, running } = story;
      const earlier = world.sources.get(pickRunning(story, index));
      if (!earlier?.position) return false;
      const source = { ...earlier, position: positionOf(earlier.town, story), measured: world.now - story.fixes };
      await running.get(source.id).update(contentOf(source, story));
      world.sources.set(source.id, source);
    },
  },
  removeLocation: {
    weight: 1,
    input: fc.nat(5),
    async run(story, index) {
      const id = pickRunning(story, index);
      if (!id) return false;
      await story.running.get(id).update({ location: undefined });
      story.world.sources.set(id, { ...story.world.sources.get(id), deadline: story.world.now, isRemoved: true });
    },
  },
  withdraw: {
    weight: 1,
    input: fc.record({ id: device, by: device }),
    async run({ world, devices, running }, { id, by }) {
      await (running.get(id)?.withdraw() ?? devices[by].agent.withdraw(id));
      running.delete(id);
      world.sources.delete(id);
    },
  },
  /** Someone asks for location URIs and hands them to a stranger, who tries them after every step (questions.ts). */
  refer: {
    weight: 3,
    input: oneOf(OWNER, ...WATCHERS),
    async run({ world, stage }, name) {
      const request = { device: { uri: stage.spell(OWNER) }, types: ['locationURI'] };
      const [http, sip] = (await stage.held(name).locate(request).catch(unlessUnknown))?.uris ?? [];
      const isDue = referable(world, name).length > 0;
      assert.is(http !== undefined, isDue, `${name} is due ${isDue ? 'a' : 'no'} location URI`);
      if (!isDue) return false;
      world.uris.set(name, { http, sip });
    },
  },
  putRules: {
    weight: 3,
    editing: 'document',
    input: fc.array(anyRule, { minLength: 1, maxLength: 4 }),
    async run({ world, stage }, rules) {
      const period = ({ from, length }) => ({
        from: world.now + from * TICK,
        until: world.now + (from + length) * TICK,
      });
      // A denial that depends on an extension would be refused.
      world.rules = rules.map((rule) => ({
        ...rule,
        valid: rule.valid && period(rule.valid),
        unknown: rule.unknown && !rule.handling.endsWith('block'),
      }));
      await stage.rules().put(readRuleset(rulesXml(world.rules, stage)));
    },
  },
  allow: {
    weight: 4,
    editing: 'commands',
    input: fc.record({ ...terms, who: subject, ticks: sometimes(fc.integer({ min: 1, max: 3 })) }),
    run(story, { ticks: length, ...rule }) {
      const { precision, radius, retention, flag } = rule;
      const valid = length && { from: 0, until: story.world.now + length * TICK };
      const grant = {
        precision,
        radius,
        retainFor: retention && `${retention}s`,
        retransmissionAllowed: flag,
        until: valid && new Date(valid.until),
      };
      return decide(story, { ...rule, valid, handling: 'allow', exact: !precision && !radius }, (rules, who) =>
        rules.allow(who, grant),
      );
    },
  },
  deny: {
    weight: 1,
    editing: 'commands',
    input: subject,
    run: (story, who) => decide(story, { who, handling: 'block' }, (rules, uri) => rules.deny(uri)),
  },
  wait: {
    weight: 4,
    input: oneOf(1, 1, 2, 3),
    async run(story, count) {
      for (let tick = 0; tick < count; tick++) {
        if (tick > 0) await story.compare();
        story.stage.clock.advance(TICK);
        story.world.now += TICK;
      }
    },
  },
  /** A watcher goes offline, or the one that is offline comes back. */
  toggleWatcher: {
    weight: 2,
    input: watcher,
    run({ watchers }, name) {
      const party = watchers.find(({ isAway }) => isAway) ?? watchers.find((each) => each.name === name);
      party.isAway = !party.isAway;
      party.cable[party.isAway ? 'pull' : 'plug']();
    },
  },
  reconnectDevice: {
    weight: 1,
    input: device,
    run: ({ devices, reconnect }, id) => reconnect(devices[id]),
  },
};
