// Users, keys and certificates that change while the server runs.
import { hash } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules } from '../../../src/index.js';
import { startServer } from '../../../src/server/index.js';
import { createSealer, createUnsealer, decodedBody } from '../../../src/smime/index.js';
import { located } from '../../support/documents.js';
import { keptLog } from '../../support/logs.js';
import { needing } from '../../support/needs.js';
import { createPki } from '../../support/pki.js';
import { scratch, start, until } from '../../support/processes.js';
import { assertRefused } from '../../support/refusals.js';
import { ALICE, BOB, CAROL, WITH_USERS } from '../rig.js';
import { gist, operating, seen } from './rig.js';

const OPEN = { ...WITH_USERS, defaultAccess: 'open' };
const scenario = (name, body, options = OPEN) => test(name, operating(options, body));
const { alice: a, bob: b, carol: c } = WITH_USERS.users;
const logsIn = async (client, user) => (await client.request('REGISTER', user)).status;
const [pki, otherPki] = [await createPki(), await createPki()];

/** Alice and Bob each publish, and watch each other. Carol watches Bob. */
async function team(connect) {
  const [alice, bob, carol] = await Promise.all(['a', 'b', 'c'].map((password) => connect({ password })));
  await alice.publish(ALICE, located(ALICE, { lat: 1 }));
  await bob.publish(BOB, located(BOB, { lat: 2 }));
  const watches = [
    await alice.subscribe(ALICE, BOB),
    await bob.subscribe(BOB, ALICE),
    await carol.subscribe(CAROL, BOB),
  ];
  assert.equal(await Promise.all(watches.map(seen)), [[2], [1], [2]]);
  return { alice, bob, news: () => Promise.all(watches.map(seen)) };
}

scenario(
  "a removed user's subscriptions and publications end, and nobody else's",
  async ({ server, connect, causes }) => {
    const { alice, bob, news } = await team(connect);
    await server.reload({ users: { bob: b, carol: c, dave: { password: 'd' } } });
    assert.equal(await news(), [['rejected'], ['none', 'noresource'], []]);
    assert.equal(causes(), ['user-removed', 'user-removed']);
    const dave = await connect({ password: 'd' });
    assert.equal([await logsIn(alice, ALICE), await logsIn(dave, 'sip:dave@example.com')], [401, 200]);
    assert.is((await bob.transact(bob.format('REGISTER', BOB))).status, 200, 'his nonce still holds');
    await server.reload({ users: WITH_USERS.users });
    assert.equal(await seen(await bob.subscribe(BOB, ALICE)), ['none']);
  },
);

scenario('a bad reload changes nothing, and says why', async ({ server, connect }) => {
  const { alice, news } = await team(connect);
  const cases = [
    [{ users: { bob: {} } }, /users\.bob/],
    [{ users: {} }, /needs a restart/],
    [{ users: { bob: { ...b, certificate: 'none' } } }, /users\.bob\.certificate/],
    [{ users: { bob: b }, smime: { crls: ['none'] } }, /smime\.crls/],
    [{ users: { bob: b }, tls: pki.pem }, /tls: .*restart/],
  ];
  for (const [changes, cause] of cases) {
    assert.match((await assertRefused(() => server.reload(changes), 'invalid-config')).message, cause);
  }
  await server.reload();
  assert.equal([await news(), await logsIn(alice, ALICE)], [[[], [], []], 200]);
});

const SEALED = { headers: { Accept: 'application/pidf+xml, application/pkcs7-mime' } };
const [bobsOld, bobsNew] = [await pki.issue(BOB), await pki.issue(BOB)];

scenario(
  'a watcher who loses their certificate subscribes again, and one who gets a new one goes on',
  async ({ server, connect, causes }) => {
    const watch = await (await connect({ password: 'b' })).subscribe(BOB, ALICE, SEALED);
    await watch.next();
    await server.reload({ users: { alice: a, bob: { ...b, certificate: bobsNew.pem.certificate } } });
    assert.equal(await seen(watch), []);
    await server.reload({ users: { alice: a, bob: b } });
    assert.equal([await seen(watch), causes()], [['deactivated'], ['keys-changed']]);
  },
  { ...OPEN, users: { alice: a, bob: { ...b, certificate: bobsOld.pem.certificate } } },
);

const signer = await pki.issue(ALICE);

/** A CRL from OpenSSL that revokes Alice's certificate. */
async function revocation() {
  const cwd = scratch();
  const config = '[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=1\n';
  for (const [name, text] of Object.entries({ config, index: '', key: pki.pem.key }))
    writeFileSync(join(cwd, name), text);
  const ca = (...args) =>
    start('openssl', ['ca', '-config', 'config', '-cert', pki.caFile, '-keyfile', 'key', ...args], { cwd }).done;
  await ca('-revoke', signer.certFile);
  return (await ca('-gencrl')).stdout;
}

needing(test, 'openssl')(
  'a reloaded CRL refuses the next publication that is signed with a revoked certificate',
  operating({ smime: { trust: [pki.pem.certificate] } }, async ({ server, connect, clock }) => {
    const plain = { headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(located(ALICE)) };
    const { headers, body } = await createSealer({ signer: signer.identity }).seal(plain);
    const client = await connect();
    const publish = () =>
      client.publish(ALICE, Buffer.from(body), { headers: { 'Content-Type': undefined, ...headers } });
    assert.is((await publish()).status, 200);
    await server.reload({ smime: { trust: [pki.pem.certificate], crls: [await revocation()] } });
    clock.advance('2m');
    assert.match((await publish()).get('warning'), 'certificate-revoked');
  }),
);

const host = await pki.issue('sip:localhost');
const SECURE = ['tls', 'wss'].map((transport) => ({ transport, port: 0 }));

scenario(
  'a renewed TLS certificate serves new connections, and the open ones stay',
  async ({ server, connect, portOf }) => {
    const trusting = (authority) => ({ ca: authority.pem.certificate, servername: 'localhost' });
    const open = await Promise.all(SECURE.map(({ transport }) => connect({ transport, ...trusting(pki) })));
    const renewed = (await otherPki.issue('sip:localhost')).pem;
    await assertRefused(() => server.reload({ tls: { ...renewed, key: host.pem.key } }), 'invalid-config');
    await connect({ transport: 'tls', ...trusting(pki) });
    await server.reload({ tls: renewed });
    for (const { transport } of SECURE) {
      const socket = connectTls({ host: '127.0.0.1', port: portOf(transport), ...trusting(otherPki) });
      await once(socket, 'secureConnect');
      socket.destroy();
    }
    for (const client of open) assert.is((await client.request('OPTIONS', ALICE)).status, 200);
  },
  { listeners: SECURE, tls: host.pem },
);

scenario(
  'with clientCa, only its certificates connect, also after it is replaced',
  async ({ server, connect }) => {
    const holders = [(await pki.issue(ALICE)).pem, (await otherPki.issue(ALICE)).pem, {}];
    const gets = (transport, { certificate: cert, key }) =>
      connect({ transport, cert, key, ca: pki.pem.certificate, servername: 'localhost' })
        .then((client) => client.request('OPTIONS', ALICE))
        .then(
          () => 'in',
          () => 'out',
        );
    const outcomes = async () =>
      (await Promise.all(SECURE.flatMap(({ transport }) => holders.map((pem) => gets(transport, pem))))).join(' ');
    assert.is(await outcomes(), 'in out out in out out');
    const [whole, cutShort] = [pki.pem.certificate, otherPki.pem.certificate.slice(0, 200)];
    for (const clientCa of ['none', cutShort, whole + cutShort]) {
      await assertRefused(() => server.reload({ tls: { ...host.pem, clientCa } }), 'invalid-config');
    }
    await server.reload({ tls: { ...host.pem, clientCa: otherPki.pem.certificate } });
    assert.is(await outcomes(), 'out in out out in out');
  },
  { listeners: SECURE, tls: { ...host.pem, clientCa: pki.pem.certificate } },
);

test('tls with no listener to use it is warned of', async () => {
  const logger = keptLog();
  await (await startServer({ port: 0, tls: host.pem, logger })).close();
  assert.is(logger.with('plain text')[0].level, 'warn');
});

/** A server whose users are in `database`, a Map. `asked` lists each lookup. */
const lookingUp = (name, body) =>
  test(name, () => {
    const [database, asked] = [new Map(Object.entries(WITH_USERS.users)), []];
    const findUser = async (user) => {
      asked.push(user);
      const record = database.get(user);
      return typeof record === 'function' ? record() : record;
    };
    return operating({ domain: 'example.com', defaultAccess: 'open', findUser }, (rig) =>
      body({ ...rig, database, asked }),
    )();
  });

lookingUp('findUser serves SIP and XCAP, and is asked once a minute for a name', async (rig) => {
  const { alice } = await team(rig.connect);
  await accessRules({ server: rig.server.url, identity: ALICE, password: 'a' }).allow(BOB);
  assert.is(await logsIn(await rig.connect({ password: 'b' }), ALICE), 401);
  for (const uri of ['sip:jos%C3%A9@example.com', 'sip:jos%c3%a9@example.com', 'sip:bob@example.net']) {
    assert.is((await alice.subscribe(ALICE, uri)).response.status, 404);
  }
  assert.match((await alice.publish(ALICE, located('pres:dave@example.com'))).get('warning'), 'entity-mismatch');
  assert.equal(rig.asked, ['alice', 'bob', 'carol', 'josé']);
  rig.database.set('alice', { password: 'new' });
  assert.is(await logsIn(alice, ALICE), 200);
  rig.clock.advance('1m');
  assert.is(await logsIn(alice, ALICE), 401);
});

lookingUp('a user whom findUser no longer gives is ended, at a reload or when next named', async (rig) => {
  const { bob, news } = await team(rig.connect);
  rig.database.delete('alice');
  await rig.server.reload();
  assert.equal(await news(), [['rejected'], ['none', 'noresource'], []]);
  rig.database.delete('bob');
  rig.clock.advance('1m');
  assert.is(await logsIn(bob, BOB), 401);
  assert.equal(await news(), [[], [], ['none', 'noresource']]);
});

lookingUp('a password column that is empty or null is no password', async ({ connect, database }) => {
  const ha1 = { MD5: hash('md5', 'bob:example.com:b') };
  database.set('alice', { password: '' }).set('bob', { password: null, ha1 });
  // The client answers only if its password is truthy.
  const empty = { toString: () => '' };
  assert.is(await logsIn(await connect({ password: empty }), ALICE), 401);
  assert.is(await logsIn(await connect({ password: 'b' }), BOB), 200);
});

lookingUp('one lookup that keeps failing does not keep a reload from ending others', async (rig) => {
  const { alice, news } = await team(rig.connect);
  for (let i = 0; i < 40; i++) {
    rig.database.set(`user${i}`, a);
    assert.is(await logsIn(await rig.connect({ password: 'a' }), `sip:user${i}@example.com`), 200);
  }
  rig.database.set('user39', () => Promise.reject(new Error('a bad row'))).delete('alice');
  await assertRefused(() => rig.server.reload(), 'user-lookup-failed');
  assert.equal(await news(), [['rejected'], ['none', 'noresource'], []]);
  assert.is(await logsIn(alice, ALICE), 401);
});

lookingUp('a lookup that fails or hangs gives 503, removes nobody, and is not quoted in the log', async (rig) => {
  const { alice, news } = await team(rig.connect);
  rig.clock.advance('1m');
  rig.database.set('alice', () => Promise.reject(new Error('postgres://u:hunter2@db')));
  assert.is(await logsIn(alice, ALICE), 503);
  rig.database.set('alice', () => new Promise(() => {}));
  const hanging = logsIn(alice, ALICE);
  await until(() => rig.asked.length === 5);
  rig.networkClock.advance('5s');
  assert.is(await hanging, 503);
  rig.database.set('alice', a);
  assert.equal([await logsIn(alice, ALICE), await news()], [200, [[], [], []]]);
  assert.is(rig.logger.with('findUser failed').length, 2);
  assert.not.match(JSON.stringify(rig.logger.with('')), 'hunter2');
});

lookingUp(
  "a found user's secret and certificate are used, also after a reload",
  async ({ server, connect, database }) => {
    database.set('alice', { ...a, secret: 'a secret that is long enough' });
    database.set('bob', { ...b, certificate: bobsOld.pem.certificate });
    const watch = await (await connect({ password: 'b' })).subscribe(BOB, ALICE, SEALED);
    await watch.next();
    await server.reload();
    const plain = {
      headers: { 'content-type': 'application/pidf+xml' },
      body: Buffer.from(located(ALICE, { lat: 3 })),
    };
    const sealed = await createSealer({ secrets: [database.get('alice').secret] }).seal(plain);
    const alice = await connect({ password: 'a' });
    await alice.publish(ALICE, Buffer.from(decodedBody(sealed)), { type: sealed.headers['content-type'] });
    const notify = await watch.next();
    const headers = {
      'content-type': notify.get('content-type'),
      'content-transfer-encoding': notify.get('content-transfer-encoding'),
    };
    const opened = await createUnsealer({ identities: [bobsOld.identity] }).unseal({ headers, body: notify.body });
    assert.is(gist({ get: () => '', text: Buffer.from(opened.entity.body).toString() }), 3);
  },
);

test.run();
