import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules, connect } from '../../src/index.js';
import { readPresence } from '../../src/pidf/index.js';
import { startServer } from '../../src/server/index.js';
import { needing, ROOT, shared } from '../support/needs.js';
import { createPki } from '../support/pki.js';
import { bundle } from './build.js';
import { closeChromium, locatedAt, serving, withPages } from './chromium.js';

const [ALICE, BOB] = ['sip:alice@example.com', 'sip:bob@example.com'];
const SUBPATHS = ['location', 'pidf', 'privacy', 'smime', 'emergency'];
const imports = Object.fromEntries([
  ['geopresence', '/modules/geopresence.js'],
  ...SUBPATHS.map((name) => [`geopresence/${name}`, `/modules/${name}.js`]),
]);
const ROUTES = {
  '/': serving('text/html', `<!doctype html><script type="importmap">${JSON.stringify({ imports })}</script>`),
  '/modules/*': (request, response) =>
    serving('text/javascript', readFileSync(join(ROOT, 'dist/browser', request.url.split('/').at(-1))))(
      request,
      response,
    ),
};
const withServer = (body) => async () => {
  const server = await startServer({ port: 0, routes: ROUTES });
  await withPages((open) => body(server, (options) => open(server.httpUrl, options))).finally(() => server.close());
};

/** The two ways for a page to get the library, each of which leaves it in `globalThis.library`. */
const LOADERS = {
  'the ready modules': (page) =>
    page.evaluate(`Promise.all([import('geopresence'), import('geopresence/smime')])
      .then(([agent, smime]) => void (globalThis.library = { ...agent, ...smime }))`),
  async "a consumer's bundle"(page) {
    const { code } = await bundle(`import * as agent from 'geopresence'; import * as smime from 'geopresence/smime';
      globalThis.library = { ...agent, ...smime };`);
    await page.addScriptTag({ content: code });
  },
};

async function publishSealed({ server, identity, own, recipient }) {
  const { connect, createSealer, readCertificates, readIdentity } = globalThis.library;
  const signer = await readIdentity(own.certificate, own.key);
  const agent = await connect({
    server,
    identity,
    sealer: createSealer({ signer, encryptTo: readCertificates(recipient) }),
  });
  const publication = await agent.publish({ retainFor: '10m', note: 'Schärding' });
  void publication.follow(navigator.geolocation);
}

async function readSealed({ server, identity, presentity, own, ca }) {
  const { connect, createUnsealer, readCertificates, readIdentity } = globalThis.library;
  const identities = [await readIdentity(own.certificate, own.key)];
  const agent = await connect({
    server,
    identity,
    unsealer: createUnsealer({ identities, trust: readCertificates(ca) }),
  });
  for await (const event of agent.watch(presentity)) {
    if (event.type === 'rejected' || event.locations?.length > 0) return event;
  }
}

for (const [[how, load], keyType] of Object.entries(LOADERS).map((loader, index) => [loader, ['ec', 'rsa'][index]])) {
  needing(test, 'chromium')(
    `one page publishes its position signed and encrypted, and another reads it: ${how}, ${keyType} keys`,
    withServer(async ({ url: server }, open) => {
      const pki = await createPki(keyType);
      const [alice, bob] = await Promise.all([pki.issue(ALICE), pki.issue(BOB)]);
      await accessRules({ server, identity: ALICE }).allow(BOB);
      const [publisher, watcher] = [await open(locatedAt(48.2082, 16.3738, 25)), await open()];
      const sent = [];
      publisher.on('websocket', (socket) => socket.on('framesent', ({ payload }) => sent.push(String(payload))));
      await Promise.all([load(publisher), load(watcher)]);

      await publisher.evaluate(publishSealed, {
        server,
        identity: ALICE,
        own: alice.pem,
        recipient: bob.pem.certificate,
      });
      const given = { server, identity: BOB, presentity: ALICE, own: bob.pem, ca: pki.pem.certificate };
      const event = await watcher.evaluate(readSealed, given);

      assert.equal(
        [event.type, event.signature, event.signer.name, event.encrypted],
        ['presence', 'verified', ALICE, true],
      );
      assert.equal(event.locations[0].shapes, [{ type: 'Circle', center: { lat: 48.2082, lon: 16.3738 }, radius: 25 }]);
      assert.is(event.holders[0].notes[0].text, 'Schärding');
      assert.match(sent.join(''), 'enveloped-data');
      assert.not.match(sent.join(''), '48.2082');
    }),
  );
}

needing(test, 'chromium')(
  'a page that does not seal loads no S/MIME, and the modules share one error class',
  withServer(async ({ url }, open) => {
    const page = await open();
    await page.evaluate(`import('geopresence').then(async ({ connect, point }) => {
      const agent = await connect({ server: '${url}', identity: '${ALICE}' });
      await agent.publish({ location: point(1, 2) });
    })`);
    const alice = await connect({ server: url, identity: ALICE });
    const { locations } = await alice.fetch(ALICE).finally(() => alice.close());
    assert.equal(locations[0].shapes[0].center, { lat: 1, lon: 2 });

    const loadedCms = () =>
      page.requested
        .flatMap((each) => /\/modules\/(.*)/.exec(each)?.[1] ?? [])
        .some((name) => readFileSync(join(ROOT, 'dist/browser', name), 'utf8').includes('1.2.840.113549'));
    assert.not(loadedCms());
    const isShared =
      await page.evaluate(`Promise.all(${JSON.stringify(Object.keys(imports))}.map((name) => import(name)))
      .then(([agent, , pidf]) => agent.GeopresenceError === pidf.GeopresenceError)`);
    assert.ok(isShared);
    assert.ok(loadedCms());
  }),
);

needing(
  test,
  'chromium',
  'shared',
)(
  "a browser reads vendors' documents exactly as Node does",
  withServer(async (_, open) => {
    const names = readdirSync(shared('corpus/pidf')).filter((name) => name.endsWith('.xml'));
    const files = names.map((name) => [...readFileSync(shared('corpus/pidf', name))]);
    const inNode = files.map((bytes) => {
      try {
        return JSON.stringify(readPresence(Uint8Array.from(bytes), { now: 0 }));
      } catch (error) {
        return error.code;
      }
    });
    const page = await open();
    const inBrowser = await page.evaluate(`import('geopresence/pidf').then(({ readPresence }) =>
      ${JSON.stringify(files)}.map((bytes) => {
        try {
          return JSON.stringify(readPresence(Uint8Array.from(bytes), { now: 0 }));
        } catch (error) {
          return error.code;
        }
      }))`);
    assert.ok(inNode.filter((result) => result.includes('"shapes"')).length > 50);
    assert.equal(inBrowser, inNode);
  }),
);

test.after(closeChromium);
test.run();
