import { peer } from './needs.js';
import { freePort, listening, start } from './processes.js';

/**
 * A real Kamailio on loopback, with WebSocket, TCP and UDP on the one `port`. Needs `kamailio`. The modes are those of
 * test/peers/kamailio/run: a presence server for example.com, in `sqlite` (needs `sqlite3`) or `memory`; or `lost`, a
 * redirect server that takes a LoST and a HELD URL.
 */
export async function startKamailio(mode = 'sqlite', ...urls) {
  const port = await freePort();
  const kamailio = start('bash', [peer('kamailio/run'), String(port), mode, ...urls]);
  await listening(port);
  return { ...kamailio, port, url: `ws://127.0.0.1:${port}` };
}
