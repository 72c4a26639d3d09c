// The ways to ask where the owner is. `ask` gives `{ locations, isRefused }`, or nothing if it does not apply, and
// `due` is what the model expects of it. Only a way that tells a refusal from having no location gives `isRefused`.
import { dereference } from '../../src/emergency/index.js';
import { readPresence } from '../../src/pidf/index.js';
import { dueByHeld, dueByUri, dueTo, OWNER } from './model.js';

/** HELD hides the holders' ids, so each device also names itself in its note-well. */
const named = (locations) =>
  locations.map((location) => ({ ...location, holder: { id: location.rules.noteWell.text.split(' ')[0] } }));

export function unlessUnknown(error) {
  if (error.reason !== 'locationUnknown') throw error;
}

async function answerOf(request) {
  const answer = await request.catch(unlessUnknown);
  return { locations: named(answer?.presence.locations ?? []) };
}

const byHttp = (options) => ({
  due: dueByUri,
  ask({ name }, { stage: { server, clock }, world }) {
    const uri = world.uris.get(name)?.http;
    return uri && answerOf(dereference(uri, { ...options, origins: [server.httpUrl], clock }));
  },
});

export const QUESTIONS = {
  fetch: {
    due: dueTo,
    async ask({ agent }, { stage }) {
      const answer = { locations: [], isRefused: false };
      for await (const event of agent.watch(stage.spell(OWNER), { once: true })) {
        if (event.type === 'presence') answer.locations = event.locations;
        if (event.status === 403) answer.isRefused = true;
      }
      return answer;
    },
  },
  held: {
    due: dueByHeld,
    ask: ({ name }, { stage }) => answerOf(stage.held(name).locate({ device: { uri: stage.spell(OWNER) } })),
  },
  uriByGet: byHttp({}),
  uriByHeld: byHttp({ types: ['civic', 'geodetic'] }),
  /** A stranger keeps one subscription for as long as the server lets it, and holds what its last NOTIFY says. */
  uriBySubscribe: {
    due: dueByUri,
    async ask({ name }, { stage, world }) {
      const uri = world.uris.get(name);
      if (!uri) return;
      const last = async () => (await uri.watch?.rest(), uri.watch?.notifies.at(-1));
      const state = (await last())?.get('subscription-state') ?? 'terminated';
      if (state.startsWith('terminated')) uri.watch = await stage.stranger.subscribe('sip:psap@example.net', uri.sip);
      const text = (await last())?.text;
      return { locations: text ? named(readPresence(text, { now: world.now }).locations) : [] };
    },
  },
};
