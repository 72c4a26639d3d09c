import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from '../../../../src/index.js';
import { withDenial, writeRuleset } from '../../../../src/privacy/index.js';
import { startTestServer } from '../../../../src/testing/index.js';
import { latitudes } from '../../../support/documents.js';
import { scratch, startCli, until } from '../../../support/processes.js';
import { SipClient } from '../../../support/sip-client.js';
import { ALICE, BOB, putRules } from '../../rig.js';
import { startBalancer } from './balancer.js';
import { startRedis } from './redis.js';

export const etagOf = (response) => response.get('sip-etag');

/** Waits until the latest NOTIFY has these latitudes. */
export const shows = ({ notifies }, expected) =>
  until(
    () => notifies.length > 0 && String(latitudes(notifies.at(-1).text)) === String(expected),
    () => `${expected} in ${notifies.at(-1)?.raw}`,
  );

/** The latitudes that a new watcher gets. */
export const fetched = async (client, user = ALICE, watcher = BOB) =>
  latitudes((await (await client.subscribe(watcher, user, { expires: 0 })).next()).text);

export const deny = async (node, user = ALICE) =>
  (await putRules(node, user, writeRuleset(withDenial(undefined, BOB)))).status;

export const codes = ({ log }) => log.map(({ code }) => code);

export const health = (node, status) =>
  until(async () => (await fetch(`${node.httpUrl}/healthz`)).status === status, `/healthz to answer ${status}`);

/** A test body that can start Redis, nodes and clients. All is closed afterwards, last first. */
export const withCluster = (body) => async () => {
  const closers = [];
  const own = (thing, close = () => thing.close()) => (closers.unshift(close), thing);
  const rig = {
    own,
    async redis(...args) {
      const redis = await startRedis(...args);
      return own(redis, redis.kill);
    },
    /** A node in this process, on a manual clock, with a raw client and its log. */
    async node(redis, options) {
      const log = [];
      const note = (fields, message) => log.push({ ...fields, message });
      const logger = { debug() {}, info: note, warn: note, error: note };
      const server = own(await startTestServer({ redis, logger, ...options }));
      const client = own(await SipClient.connect(server.url));
      // For a publisher, whose connection is closed when its publication is lost.
      const publisher = own(await SipClient.connect(server.url));
      const returns = () => log.filter(({ message }) => message === 'Redis is back').length;
      return {
        ...server,
        client,
        publisher,
        log,
        back: (times = 1) => until(() => returns() >= times, 'Redis to be back'),
      };
    },
    /** A `serve` process. */
    async serve(config, env) {
      const file = join(scratch(), 'server.json');
      writeFileSync(file, JSON.stringify(config));
      return rig.listening(startCli(['serve', '--port', '0', '--config', file], { env }));
    },
    async listening(child) {
      own(child, () => child.stop('SIGKILL'));
      const [, url, port] = await child.printed(/listening on (ws:\/\/[\d.]+:(\d+))/);
      return { ...child, url, port: Number(port), httpUrl: url.replace('ws', 'http') };
    },
    balancer: async (...ports) => own(await startBalancer(ports)),
    client: async (node, options) => own(await SipClient.connect(node.url, options)),
    agent: async ({ port }, identity, password) =>
      own(await connect({ server: `ws://127.0.0.1:${port}`, identity, password, backoff: { min: '50ms', max: '1s' } })),
  };
  try {
    await body(rig);
  } finally {
    for (const close of closers) await close();
  }
};
