// Adds location to a sip.js UserAgent, over the socket that it has, until Ctrl-C: node attach.mjs
import { once } from 'node:events';
import { attach, circle } from 'geopresence';
import { Registerer, UserAgent } from 'sip.js';
import { WebSocket } from 'ws';

// The softphone as it was. sip.js needs a global WebSocket, which Node 20 lacks.
globalThis.WebSocket ??= WebSocket;
const userAgent = new UserAgent({
  uri: UserAgent.makeURI(process.env.GEOPRESENCE_AS ?? 'sip:alice@example.com'),
  authorizationPassword: process.env.GEOPRESENCE_PASSWORD ?? '',
  transportOptions: { server: process.env.GEOPRESENCE_SERVER ?? 'ws://127.0.0.1:5080' },
  logLevel: 'error',
});
await userAgent.start();
const registerer = new Registerer(userAgent);
registerer.stateChange.addListener((state) => console.log(`phone: ${state}`));
await registerer.register();

// What location adds.
const agent = attach(userAgent);
await agent.publish({ location: circle(48.2082, 16.3738, 25), retainFor: '10m' });
const interrupted = once(process, 'SIGINT');
console.log('location: published');

await interrupted;
await agent.close();
console.log(`location: withdrawn, and the phone is still ${registerer.state}`);
await userAgent.stop();
