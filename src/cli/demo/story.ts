import { randomToken } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { conveyLocation, LostClient, readConveyedLocation } from '../../emergency/index.js';
import {
  accessRules,
  type Agent,
  circle,
  connect,
  type PresenceEvent,
  type Watch,
  type WatchEvent,
} from '../../index.js';
import { describeLocation } from '../../location/describe.js';
import type { Presence } from '../../pidf/model.js';
import { BoundaryIndex, lostHandler, readBoundaries } from '../../routing/index.js';
import { type PresenceServer, startServer } from '../../server/index.js';
import { entityHeaders } from '../../sip/write.js';
import {
  createAuthority,
  createSealer,
  createUnsealer,
  type Identity,
  issueCertificate,
  readCertificates,
  readIdentity,
  type Sealer,
  type Unsealer,
} from '../../smime/index.js';
import { locationLine } from '../presence/location-line.js';
import { print } from '../terminal.js';

const ALICE = 'sip:alice@example.com';
const BOB = 'sip:bob@example.com';
const STRANGER = 'sip:stranger@example.com';
const LAST_RETENTION_MS = 3000;
const LIMIT_MS = 60_000;

const say = (who: string, what: string): void => print(`${who.padEnd(9)} ${what}`);

/** Each line of the story is printed only if it happened. */
function confirm(holds: unknown, expected: string): asserts holds {
  if (!holds) throw new GeopresenceError('demo-failed', `The demo expected ${expected}. Please report this.`);
}

export async function tellStory(): Promise<void> {
  const password = randomToken();
  const server = await startServer({
    port: 0,
    domain: 'example.com',
    users: { alice: { password }, bob: { password }, stranger: { password } },
    defaultAccess: 'open',
    routes: { '/lost': lostHandler(madeUpBoundaries()) },
  });
  const signal = AbortSignal.timeout(LIMIT_MS);
  const agents: Agent[] = [];
  const signIn = async (identity: string): Promise<Agent> => {
    agents.push(await connect({ server: server.url, identity, password, signal }));
    return agents.at(-1)!;
  };
  try {
    say('Server', `listens on ${server.url}`);
    await accessRules({ server: server.url, identity: ALICE, password }).allow(BOB);
    await story(server, await signIn(ALICE), await signIn(BOB), await signIn(STRANGER));
  } finally {
    await Promise.all(agents.map((agent) => agent.close()));
    await server.close();
  }
}

async function story(server: PresenceServer, alice: Agent, bob: Agent, stranger: Agent): Promise<void> {
  const { sealer, unsealer } = await keys();
  const publication = await alice.publish({ location: circle(48.2082, 16.3738, 25), retainFor: '10m' });
  say('Alice', `allows Bob, and publishes ${describeLocation(publication.presence.locations[0]!)}`);

  const watch = bob.watch(ALICE, { unsealer });
  const seen = await next(watch, isLocated);
  say('Bob', `sees ${locationLine(seen.locations[0]!, Date.now())}`);

  const glimpse = await stranger.fetch(ALICE);
  confirm(glimpse.holders[0]?.basic === 'open' && glimpse.locations.length === 0, 'the stranger to get no location');
  say('Stranger', 'sees that Alice is online, with no location');

  const refusal: unknown = await bob.publish({ location: seen.locations[0] }).catch((error: unknown) => error);
  confirm(refusal instanceof GeopresenceError, 'passing the location on to be refused');
  say('Bob', `tries to pass it on, and is refused: ${refusal.code}`);

  say('Alice', await routeCall(publication.presence, server));

  await publication.withdraw();
  const retentionExpiry = new Date(Date.now() + LAST_RETENTION_MS).toISOString();
  await alice.publish({ location: circle(48.2103, 16.3634, 10), retentionExpiry, sealer });
  say('Alice', `moves, and sends an update signed and encrypted to Bob, to be kept for ${LAST_RETENTION_MS / 1000}s`);
  const sealed = await next(watch, isLocated);
  confirm(sealed.encrypted && sealed.signer, 'an encrypted update with a verified signer');
  say('Bob', `decrypts ${describeLocation(sealed.locations[0]!)}, signer verified: ${sealed.signer.name}`);

  // The server cannot read the deadline inside, and goes by Expires, which is in whole seconds.
  await next(watch, (event): event is PresenceEvent => event.type === 'presence' && !event.encrypted);
  await new Promise((resolve) => setTimeout(resolve, Math.max(0, Date.parse(retentionExpiry) - Date.now())));
  confirm(watch.locations(ALICE).length === 0, 'Bob to hold no location');
  say('Bob', 'holds nothing: the deadline has passed');
  const left = await bob.fetch(ALICE, { unsealer });
  confirm(!left.encrypted && left.locations.length === 0, 'the server to hold no location');
  say('Server', 'is asked again, and has no location either');
}

const isLocated = (event: WatchEvent): event is PresenceEvent =>
  event.type === 'presence' && event.locations.length > 0;

async function next<Event extends WatchEvent>(
  watch: Watch,
  wanted: (event: WatchEvent) => event is Event,
): Promise<Event> {
  for (;;) {
    const step = await watch.next();
    confirm(!step.done, 'Bob to go on watching');
    if (wanted(step.value)) return step.value;
  }
}

async function keys(): Promise<{ sealer: Sealer; unsealer: Unsealer }> {
  const authority = await createAuthority();
  const identityOf = async (uri: string): Promise<Identity> => {
    const { certificate, key } = await issueCertificate(authority, uri);
    return readIdentity(certificate, key);
  };
  const [alice, bob] = await Promise.all([identityOf(ALICE), identityOf(BOB)]);
  return {
    sealer: createSealer({ signer: alice, encryptTo: [bob.certificate] }),
    unsealer: createUnsealer({ identities: [bob], trust: readCertificates(authority.certificate) }),
  };
}

function madeUpBoundaries(): BoundaryIndex {
  const district = (name: string, west: number, east: number): object => ({
    type: 'Feature',
    properties: { uri: `sip:sos@${name}.psap.example` },
    geometry: {
      type: 'Polygon',
      coordinates: [
        [
          [west, 48],
          [east, 48],
          [east, 48.4],
          [west, 48.4],
          [west, 48],
        ],
      ],
    },
  });
  const features = [district('west', 16.1, 16.35), district('east', 16.35, 16.6)];
  return new BoundaryIndex(readBoundaries({ type: 'FeatureCollection', features }));
}

/** Does what the caller's phone and then its router do with the location of a call. */
async function routeCall(presence: Presence, server: PresenceServer): Promise<string> {
  const service = 'urn:service:test.sos';
  const { headers, body } = conveyLocation({ sender: ALICE, presence, routing: true });
  const fields = Object.entries({ ...headers, ...entityHeaders(body!) });
  const getHeaders = (name: string): string[] =>
    fields.filter(([field]) => field.toLowerCase() === name.toLowerCase()).map(([, value]) => value);
  const shape = readConveyedLocation({ getHeaders, body: body!.body }, { role: 'router' }).documents[0]?.locations[0]
    ?.shapes[0];
  confirm(shape, 'the call to carry a location');
  const { mappings } = await new LostClient(`${server.httpUrl}/lost`).findService(shape, { service });
  return `puts her location in a call to ${service}, which LoST routes to ${mappings[0]?.uris[0]}`;
}
