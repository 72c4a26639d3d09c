// Real agents and the real server play random stories (steps.ts), and after every step each watcher must hold just
// what the model says (model.ts). STORIES=500 plays more of them, and SEED=1 plays others. PATIENCE is how many
// milliseconds a watcher has to come to agree.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { until } from '../support/processes.js';
import {
  assertAllowed,
  assertHolds,
  dueTo,
  handlingOf,
  newWorld,
  OWNER,
  PEOPLE,
  referable,
  settleUris,
} from './model.js';
import { QUESTIONS } from './questions.js';
import { createKeys, startStage } from './stage.js';
import { DEVICES, STEPS, TICK } from './steps.js';

const SEED = Number(process.env.SEED ?? 6280);
const STORIES = Number(process.env.STORIES ?? 12);
const PATIENCE = Number(process.env.PATIENCE ?? 30_000);

function anyStory(editing) {
  const steps = Object.entries(STEPS)
    .filter(([, step]) => (step.editing ?? editing) === editing)
    .map(([name, { weight, input }]) => ({ weight, arbitrary: fc.tuple(fc.constant(name), input) }));
  return fc.record({
    settings: fc.record({
      defaultAccess: fc.constantFrom('open', 'open', 'pending', 'block'),
      combine: fc.constantFrom('union', 'union', 'union', 'intersection'),
    }),
    spellings: fc.array(fc.nat(3), { minLength: 23, maxLength: 23 }),
    steps: fc.array(fc.oneof(...steps), { minLength: 30, maxLength: 30 }),
  });
}

function errorOf(check) {
  try {
    check();
  } catch (error) {
    return error;
  }
}

function startWatching(watcher, { stage }) {
  const { moved } = PEOPLE[watcher.name];
  const watch = watcher.agent.watch(stage.spell(OWNER), { filter: moved && { moved } });
  Object.assign(watcher, { watch, hasEnded: false });
  void (async () => {
    for await (const event of watch) {
      if (event.type === 'presence') watcher.events.push(event);
      if (event.type === 'rejected') watcher.rejection = event.code;
      if (event.state === 'terminated') watcher.hasEnded = true;
    }
  })();
}

/** Not even for a moment may a watcher be told what was due neither before the step nor after it. */
function assertNoLeak(watcher, due) {
  const { moved } = PEOPLE[watcher.name];
  for (const event of watcher.events.splice(0)) {
    for (const location of event.locations) {
      if (errorOf(() => assertAllowed(location, watcher.due, moved))) assertAllowed(location, due, moved);
    }
    for (const [hint, id] of JSON.stringify(event.holders).matchAll(/hint-of-(\w+)/g)) {
      const isExact = event.locations.some(({ holder, method }) => holder.id === id && method);
      assert.ok(isExact, `got ${hint} without its exact location`);
    }
  }
}

function assertSameTiming(locations, earlier) {
  const looks = ({ holder, shapes, civic }) => JSON.stringify([holder.id, shapes, civic]);
  for (const location of locations.filter(({ method }) => !method)) {
    const { timestamp } = earlier.find((each) => looks(each) === looks(location)) ?? location;
    assert.is(location.timestamp, timestamp, `the timestamp of ${location.holder.id} betrays a move`);
  }
}

async function compareWatcher(watcher, story, { keepsTiming }) {
  const { world, tally } = story;
  const { name } = watcher;
  if (watcher.isAway) {
    const held = watcher.watch.locations();
    assert.ok(
      held.every(({ rules }) => Date.parse(rules.retentionExpiry) > world.now),
      'keeps an expired location',
    );
    watcher.answers = {};
    return;
  }
  const [due, handling] = [dueTo(world, name), handlingOf(world, name)];
  let mismatch;
  const agrees = () => {
    if (watcher.hasEnded && handling !== 'block') startWatching(watcher, story);
    const held = watcher.watch.locations();
    mismatch = errorOf(() => {
      assert.is(watcher.agent.state, 'connected', 'is offline');
      assertHolds(held, due, world.now, PEOPLE[name].moved);
      // The clock may move on only once the server has each renewal that is due.
      for (const { holder, rules } of name === OWNER ? held : []) {
        const isRenewed = world.sources.get(holder.id).deadline === undefined;
        assert.ok(!isRenewed || Date.parse(rules.retentionExpiry) > world.now + TICK, `${holder.id} is not renewed`);
      }
    });
    return !mismatch;
  };
  await until(agrees, () => `the model: ${mismatch.message}`, PATIENCE);

  // These round trips also bring in whatever NOTIFY was still on its way.
  for (const [question, { ask, due: dueBy }] of Object.entries(QUESTIONS)) {
    const answer = await ask(watcher, story);
    if (!answer) continue;
    const { locations, isRefused = handling === 'block' } = answer;
    const wrong = errorOf(() => {
      assert.is(isRefused, handling === 'block', `refused is ${isRefused} under ${handling}`);
      assertHolds(locations, dueBy(world, name), world.now);
      if (keepsTiming) assertSameTiming(locations, watcher.answers[question] ?? []);
    });
    if (wrong) throw new Error(`${question}: ${wrong.message}`, { cause: wrong });
    watcher.answers[question] = locations;
    if (locations.length > 0) tally.add(question);
  }
  if (world.uris.get(name)?.isDead && referable(world, name).length > 0) tally.add('dead URI');
  await until(agrees, () => `the model: ${mismatch.message}`, PATIENCE);
  assertNoLeak(watcher, due);
  watcher.due = due;
  if (name === OWNER) return;
  tally.add(handling);
  for (const { exact, source } of due) tally.add(exact ? 'exact' : 'coarse').add(source.sealing);
  if (due.some(({ source }) => source.ruleset)) tally.add('attached');
}

async function play({ settings, spellings, steps }, keys, tally) {
  const stage = await startStage(keys, settings, spellings);
  const story = {
    stage,
    tally,
    world: newWorld(settings, stage.clock.now()),
    devices: {},
    watchers: [],
    /** The publications that their devices still keep up, by id. */
    running: new Map(),
    fixes: 0,
    async reconnect({ agent, cable }) {
      const states = [];
      agent.onStateChange((state) => states.push(state));
      cable.pull();
      cable.plug();
      await until(() => states.includes('connected'), 'a reconnection');
    },
    async compare(step = {}) {
      settleUris(story.world);
      for (const watcher of story.watchers) {
        await compareWatcher(watcher, story, step).catch((error) => {
          throw new Error(`${watcher.name}: ${error.message}; the last body rejected: ${watcher.rejection}`);
        });
      }
    },
  };
  const played = [];
  try {
    for (const id of DEVICES) story.devices[id] = await stage.join(OWNER);
    for (const name of Object.keys(PEOPLE)) {
      story.watchers.push({ ...(await stage.join(name)), events: [], due: [], answers: {} });
      startWatching(story.watchers.at(-1), story);
    }
    for (const [name, input] of steps) {
      played.push(`${name} ${JSON.stringify(input)}`);
      if ((await STEPS[name].run(story, input)) === false) continue;
      tally.add(name);
      await story.compare(STEPS[name]);
    }
  } catch (error) {
    throw new Error([JSON.stringify(settings), ...played, error.message].join('\n'), { cause: error });
  } finally {
    await stage.close();
  }
}

test('after every step of a random story, each watcher holds what the model says and was told no more', async () => {
  const keys = await createKeys();
  const tally = new Set();
  for (let seed = SEED; seed < SEED + STORIES; seed++) {
    const [story] = fc.sample(fc.noBias(anyStory(seed % 2 ? 'commands' : 'document')), { seed, numRuns: 1 });
    await play(story, keys, tally).catch((error) => {
      throw new Error(`SEED=${seed} STORIES=1\n${error.message}`, { cause: error });
    });
  }
  if (process.env.STORIES) return;
  const kinds = [
    'exact',
    'coarse',
    'attached',
    'signed',
    'to-server',
    'to-watchers',
    'confirm',
    'polite-block',
    'block',
    'dead URI',
  ];
  assert.equal(
    [...Object.keys(STEPS), ...Object.keys(QUESTIONS), ...kinds].filter((kind) => !tally.has(kind)),
    [],
    'these never came up',
  );
});

test.run();
