import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { writeMultipart } from '../../../src/mime/multipart.js';
import { withGrant } from '../../../src/privacy/index.js';
import { createSealer, createUnsealer } from '../../../src/smime/index.js';
import {
  ALICE,
  ALL_PRESENCE,
  BOB,
  CAROL,
  DAVE,
  deviceXml,
  EXACT,
  geoprivXml,
  HOUR,
  locatedXml,
  MINUTE,
  one,
  personXml,
  presenceXml,
  provideCivic,
  rulesetXml,
  text,
  tupleXml,
} from '../../privacy/documents.js';
import { needing } from '../../support/needs.js';
import { createPki } from '../../support/pki.js';
import { scratch, startCli } from '../../support/processes.js';
import { SipClient } from '../../support/sip-client.js';
import { rulesUrl } from '../rig.js';
import { hasLocation, scene, valueIn } from './scene.js';

const pki = await createPki();
const [alice, bob, own] = await Promise.all([ALICE, BOB, 'sip:example.com'].map((uri) => pki.issue(uri)));
const impostor = await (await createPki()).issue(ALICE);
const TRUSTING = { smime: { trust: [pki.pem.certificate] } };
const SIGNING = { smime: { ...TRUSTING.smime, ...own.pem } };
const SEALED = { headers: { Accept: 'application/pidf+xml, application/pkcs7-mime, multipart/signed' } };

const entity = (xml, type = 'application/pidf+xml') => ({ headers: { 'content-type': type }, body: Buffer.from(xml) });
const signed = (xml, { identity } = alice, options) => createSealer({ signer: identity, ...options }).seal(entity(xml));
const asRequest = ({ headers, body }) => [
  body,
  { type: headers['content-type'], headers: { 'Content-Transfer-Encoding': headers['content-transfer-encoding'] } },
];
const isIntact = (notify, { body }) => notify.body.equals(body);

async function opened(notify) {
  const headers = {
    'content-type': notify.get('content-type'),
    'content-transfer-encoding': notify.get('content-transfer-encoding'),
  };
  const unsealer = createUnsealer({ trust: pki.trust, trustedServers: [own.uri] });
  const unsealed = await unsealer.unseal({ headers, body: notify.body });
  return {
    text: text(unsealed.entity.body),
    signer: unsealer.signerFor(unsealed, { presentity: ALICE, entity: ALICE })?.name,
  };
}

test(
  'a signed body passes byte for byte only to one who may have all of it, as it is',
  scene(SIGNING, async ({ publish, located, look, setRules }) => {
    await setRules(
      withGrant(withGrant(withGrant(undefined, BOB), CAROL, { precision: 'city' }), DAVE, { retainFor: '1m' }),
    );
    for (const detached of [false, true]) {
      const body = await signed(located(), alice, { detached });
      await publish(...asRequest(body));
      assert.ok(isIntact(await look(BOB, SEALED), body));
      assert.is((await look(BOB)).get('content-type'), 'application/pidf+xml');
      const views = [];
      for (const watcher of [CAROL, DAVE, 'sip:erin@example.com'])
        views.push(await opened(await look(watcher, SEALED)));
      assert.equal(
        views.map(({ signer }) => signer),
        [own.uri, own.uri, own.uri],
      );
      assert.equal(
        views.map((view) => valueIn(view, 'RD') ?? valueIn(view, 'A3')),
        ['Wien', 'Ringweg', undefined],
      );
    }
  }),
);

test(
  'signed bytes do not pass when a deadline came from receipt',
  scene(TRUSTING, async ({ publish, located, look }) => {
    await publish(...asRequest(await signed(located({ flag: true, expiry: null }, { time: null }))));
    const notify = await look(BOB, SEALED);
    assert.is(notify.get('content-type'), 'application/pidf+xml');
    assert.ok(valueIn(notify, 'retention-expiry'));
  }),
);

test(
  'signed bytes go when any location in them expires',
  scene(TRUSTING, async ({ clock, publish, watch }) => {
    const lasting = (time) => geoprivXml({ flag: true, expiry: clock.now() + time });
    const body = await signed(presenceXml(tupleXml(lasting(MINUTE)) + deviceXml(lasting(HOUR))));
    await publish(...asRequest(body));
    const watcher = await watch(BOB, SEALED);
    assert.ok(isIntact(await watcher.next(), body));
    clock.advance('1m');
    assert.equal((await watcher.next()).text.match(/Ringweg/g), ['Ringweg']);
  }),
);

test(
  'a bad signature is refused, never taken as unsigned',
  scene(TRUSTING, async ({ client, located, look }) => {
    const xml = located({ flag: true });
    const whole = await signed(xml);
    const altered = Buffer.from(text(whole.body), 'base64');
    altered.write('Rundweg', altered.indexOf('Ringweg'));
    const bodies = [
      { ...whole, body: Buffer.from(altered.toString('base64')) },
      await signed(xml, impostor),
      await signed(xml, bob),
      await signed(xml.replace(ALICE, 'pres:anonymous@anonymous.invalid'), bob),
    ];
    for (const [i, body] of bodies.entries()) {
      const { status } = await client.publish(ALICE, ...asRequest(body));
      assert.ok(status >= 400 && status < 500, `body ${i} got ${status}`);
    }
    assert.not(hasLocation(await look(ALICE)));
  }),
);

test(
  'a body that the server cannot decrypt goes unchanged, to a full grant or under open',
  scene({}, async ({ clock, publish, located, look, setRules }) => {
    await setRules(withGrant(withGrant(undefined, BOB), CAROL, { precision: 'city' }));
    const body = await createSealer({ encryptTo: [bob.certificate] }).seal(entity(located()));
    const [bytes, options] = asRequest(body);
    await publish(bytes, { ...options, expires: 60 });
    const got = async (watcher) => isIntact(await look(watcher, SEALED), body);
    assert.equal([await got(BOB), await got(DAVE), await got(CAROL)], [true, true, false]);
    clock.advance('1m');
    assert.not(await got(BOB));
  }),
);

test(
  'what arrived encrypted never leaves in the clear over an open transport',
  scene(SIGNING, async ({ publish, located, look }) => {
    await publish(
      ...asRequest(await createSealer({ encryptTo: [own.certificate] }).seal(entity(located({ flag: true })))),
    );
    for (const notify of [await look(ALICE), await look(BOB), await opened(await look(BOB, SEALED))])
      assert.not(hasLocation(notify));
  }),
);

test(
  'a cid: ruleset counts only when the presentity signed it',
  scene(SIGNING, async ({ publish, located, look, setRules }) => {
    await setRules(withGrant(undefined, CAROL));
    const rules = entity(rulesetXml([one(BOB), provideCivic('city'), null]), 'application/auth-policy+xml');
    const seen = async (part) => {
      const attached = part ? [{ ...part, headers: { ...part.headers, 'content-id': '<r@example.com>' } }] : [];
      await publish(
        ...asRequest(writeMultipart('related', [entity(located({ ruleset: 'cid:r@example.com' })), ...attached])),
      );
      const notifies = [await look(ALICE), await look(BOB), await look(CAROL), await look(DAVE)];
      return notifies.map((notify) => valueIn(notify, 'RD') ?? valueIn(notify, 'A3') ?? '').join();
    };
    const by = ({ identity }, encryptTo) => createSealer({ signer: identity, encryptTo }).seal(rules);
    for (const part of [await by(alice), await by(alice, [own.certificate])])
      assert.is(await seen(part), 'Ringweg,Wien,Ringweg,');
    for (const part of [undefined, rules, await by(bob), await by(impostor), await by(alice, [bob.certificate])]) {
      assert.is(await seen(part), 'Ringweg,,,');
    }
  }),
);

test(
  "the presentity's own rules document needs no fetch",
  scene({}, async ({ server, publish, located, watch, setRules }) => {
    await publish(located({ flag: true, ruleset: rulesUrl(server, ALICE).replace('http', 'https') }));
    const watcher = await watch(BOB);
    await setRules(withGrant(undefined, BOB));
    assert.equal((await watcher.rest()).map(hasLocation), [false, true]);
  }),
);

// A process of its own, since only the environment can make Node's fetch trust a test certificate.
needing(test, 'openssl')('an https: ruleset is fetched only from a listed origin, and never by redirect', async () => {
  const [key, cert, config] = ['key.pem', 'cert.pem', 'config.json'].map((name) => join(scratch(), name));
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=rules -addext subjectAltName=IP:127.0.0.1';
  assert.is(spawnSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert]).status, 0);
  const asked = [];
  const hosts = ['listed', 'unlisted'].map((name) =>
    createServer({ key: readFileSync(key), cert: readFileSync(cert) }, ({ url }, response) => {
      asked.push(name + url);
      if (url === '/moved') response.writeHead(302, { Location: `${unlisted}/rules` });
      response.end(rulesetXml([one(BOB), EXACT, null]));
    }).listen(0, '127.0.0.1'),
  );
  await Promise.all(hosts.map((host) => once(host, 'listening')));
  const [listed, unlisted] = hosts.map((host) => `https://127.0.0.1:${host.address().port}`);
  writeFileSync(config, JSON.stringify({ rulesetOrigins: [listed] }));
  const server = startCli(['serve', '--port', '0', '--config', config, '--data', scratch()], {
    env: { NODE_EXTRA_CA_CERTS: cert },
  });
  let client;
  try {
    client = await SipClient.connect((await server.printed(/listening on (ws:\S+)/))[1]);
    const seen = [];
    for (const ruleset of [`${listed}/rules`, `${unlisted}/rules`, `${listed}/moved`]) {
      await client.publish(ALICE, locatedXml({ ruleset, expiry: Date.now() + HOUR }));
      seen.push(hasLocation(await (await client.subscribe(BOB, ALICE, { expires: 0 })).next()));
    }
    assert.equal(
      [seen, asked],
      [
        [true, false, false],
        ['listed/rules', 'listed/moved'],
      ],
    );
  } finally {
    client?.close();
    await server.stop();
    for (const host of hosts) host.close().closeAllConnections();
  }
});

test(
  "the server's signature on a coarse view does not show whether the source was updated",
  scene(SIGNING, async ({ clock, publish, located, watch, setRules }) => {
    await setRules(withGrant(undefined, BOB, { precision: 'city' }));
    await publish(...asRequest(await signed(located())));
    const watching = await watch(BOB, SEALED);
    let last = await watching.next();
    const isSignedAnew = async () => {
      clock.advance(MINUTE);
      await watching.refresh();
      return !last.body.equals((last = await watching.next()).body);
    };
    const whileStill = await isSignedAnew();
    await publish(...asRequest(await signed(located())));
    assert.is(await isSignedAnew(), whileStill);
  }),
);

const MIXED = { headers: { Accept: `${SEALED.headers.Accept}, multipart/mixed` } };

test(
  'nor does the boundary between a coarse view and a body that the server cannot read',
  scene({}, async ({ client, publish, located, watch }) => {
    await client.publish(
      ALICE,
      ...asRequest(await createSealer({ secrets: ['theirs'], iterations: 1000 }).seal(entity(located()))),
    );
    await publish(located());
    const watching = await watch(DAVE, MIXED);
    const boundary = async () => (await watching.next()).get('content-type');
    let last = await boundary();
    assert.match(last, 'multipart/mixed');
    const isJoinedAnew = async () => {
      await watching.refresh();
      return last !== (last = await boundary());
    };
    const whileStill = await isJoinedAnew();
    await publish(located());
    assert.is(await isJoinedAnew(), whileStill);
  }),
);

test(
  'a location that a newer publication replaces does not travel beside a signed one',
  scene(TRUSTING, async ({ client, clock, watch }) => {
    const stranger = await watch(DAVE, MIXED);
    const guarded = tupleXml(geoprivXml({ expiry: clock.now() + HOUR }));
    await client.publish(ALICE, presenceXml(guarded + tupleXml('', { id: 't2' })));
    await client.publish(ALICE, ...asRequest(await signed(presenceXml(tupleXml('')))));
    const notifies = await stranger.rest();
    assert.match(notifies.at(-1).get('content-type'), 'pkcs7-mime');
    assert.not.ok(notifies.some(hasLocation));
  }),
);

test(
  'nor does an attribute that the watcher was not granted',
  scene(TRUSTING, async ({ client, look, setRules }) => {
    await setRules(rulesetXml([one(BOB), EXACT + ALL_PRESENCE.replace('<pr:provide-all-attributes/>', '')]));
    const moody = personXml('<rpid:mood><rpid:afraid/></rpid:mood>');
    await client.publish(ALICE, presenceXml(tupleXml('') + moody));
    await client.publish(ALICE, ...asRequest(await signed(presenceXml(personXml('')))));
    assert.not.match((await look(BOB, MIXED)).text, 'afraid');
    assert.match((await look(ALICE, MIXED)).get('content-type'), 'multipart/mixed');
  }),
);

test.run();
