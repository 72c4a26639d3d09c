import { shared } from './needs.js';
import { freePort, listening, start } from './processes.js';

/** A real Kamailio presence server for example.com on loopback. Needs `shared`, `kamailio` and, for sqlite, `sqlite3`. */
export async function startKamailio(mode = 'sqlite') {
  const port = await freePort();
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const kamailio = start('bash', [shared('peers/kamailio/run'), String(port), mode], { env });
  await listening(port);
  return { ...kamailio, port, url: `ws://127.0.0.1:${port}` };
}
