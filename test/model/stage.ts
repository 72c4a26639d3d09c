// The real thing: a server with logins on a manual clock, and an agent for each device and each watcher.
import { once } from 'node:events';
import { connect as dial, createServer } from 'node:net';
import { HeldClient } from '../../src/emergency/index.js';
import { accessRules, connect } from '../../src/index.js';
import { createSealer, createUnsealer } from '../../src/smime/index.js';
import { ManualClock, startTestServer } from '../../src/testing/index.js';
import { createPki } from '../support/pki.js';
import { SipClient } from '../support/sip-client.js';
import { OWNER, PEOPLE } from './model.js';

export const DOMAIN = 'xn--bcher-kva.example';
const HOSTS = [DOMAIN, 'bücher.example', 'BU\u0308CHER.Example', DOMAIN.toUpperCase()];
const USERS = [
  (name) => name,
  (name) => name.normalize('NFD'),
  (name) => encodeURIComponent(name.normalize('NFD')),
  (name) => Buffer.from(name).toString('hex').replace(/../g, '%$&'),
];
const PASSWORD = 'pässword';

export async function createKeys() {
  const pki = await createPki();
  const [server, owner, josé, family] = await Promise.all(
    [`sip:${DOMAIN}`, `sip:zo%C3%AB@${DOMAIN}`, `sip:jose%CC%81@${DOMAIN}`, `sip:family@${DOMAIN}`].map((uri) =>
      pki.issue(uri),
    ),
  );
  return { pki, server, [OWNER]: owner, josé, family };
}

/** A cable between one agent and the server, which can be pulled. */
async function startCable(url) {
  const sockets = new Set();
  let isPulled = false;
  const server = createServer({ noDelay: true }, (near) => {
    if (isPulled) return void near.destroy();
    const far = dial({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from
        .on('error', () => {})
        .on('close', () => to.destroy())
        .pipe(to);
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const pull = () => {
    isPulled = true;
    for (const socket of sockets) socket.destroy();
  };
  return {
    url: `ws://127.0.0.1:${server.address().port}`,
    pull,
    plug: () => (isPulled = false),
    close: () => (pull(), server.close()),
  };
}

/** `spellings` are numbers, which say in turn how each address is spelt. */
export async function startStage(keys, settings, spellings) {
  let turn = 0;
  const pick = (list) => list[spellings[turn++ % spellings.length] % list.length];
  const host = () => pick(HOSTS);
  const spell = (name) => `sip:${pick(USERS)(name)}@${host()}`;
  const clock = new ManualClock(Math.floor(Date.now() / 1000) * 1000);
  const server = await startTestServer({
    ...settings,
    clock,
    domain: DOMAIN,
    limits: { requestsPerSecond: 100_000 },
    users: Object.fromEntries(
      Object.keys(PEOPLE).map((name) => [name, { password: PASSWORD, certificate: keys[name]?.pem.certificate }]),
    ),
    smime: { ...keys.server.pem, trust: [keys.pki.pem.certificate] },
  });
  const parties = [];
  const login = (name) => ({
    server: server.url,
    identity: spell(name),
    password: PASSWORD.normalize(pick(['NFC', 'NFD'])),
  });
  const signer = keys[OWNER].identity;
  const stranger = await SipClient.connect(server.url);
  return {
    server,
    clock,
    spell,
    host,
    login,
    rules: () => accessRules(login(OWNER)),
    held(name) {
      const { identity, password } = login(name);
      return new HeldClient(`${server.httpUrl}/held`, { identity, password, clock });
    },
    /** Has no login, and holds the location URIs. */
    stranger,
    sealers: {
      plain: undefined,
      signed: createSealer({ signer }),
      'to-server': createSealer({ signer, encryptTo: [keys.server.certificate] }),
      'to-watchers': createSealer({ encryptTo: [keys.family.certificate] }),
    },
    /** Connects an agent of this person's, with the keys that the model says they have. */
    async join(name) {
      const { hasFamilyKey, hasCertificate } = PEOPLE[name];
      const reading = {
        identities: [hasCertificate && keys[name].identity, hasFamilyKey && keys.family.identity].filter(Boolean),
        trust: keys.pki.trust,
        trustedServers: [`sip:${DOMAIN}`],
      };
      const unsealer = hasFamilyKey || hasCertificate ? createUnsealer(reading) : undefined;
      const cable = await startCable(server.url);
      const party = { name, cable };
      parties.push(party);
      party.agent = await connect({
        ...login(name),
        server: cable.url,
        clock,
        unsealer,
        backoff: { min: '5ms', max: '40ms' },
      });
      return party;
    },
    async close() {
      stranger.close();
      for (const { cable } of parties) cable.plug();
      await Promise.all(parties.map(({ agent }) => agent?.close()));
      for (const { cable } of parties) cable.close();
      await server.close();
    },
  };
}
