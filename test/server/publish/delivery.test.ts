import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { connect as connectAgent } from '../../../src/index.js';
import { writeMultipart } from '../../../src/mime/multipart.js';
import { Presentity } from '../../../src/server/notify/presentity.js';
import { entityHeaders } from '../../../src/sip/write.js';
import { createSealer } from '../../../src/smime/index.js';
import { geopriv, located, presence, tuple } from '../../support/documents.js';
import { createPki } from '../../support/pki.js';
import { ALICE, BOB, withServer } from '../rig.js';

const pidf = (document) => ({ headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(document) });
const publish = (client, { headers, body }) => client.publish(ALICE, body, { type: headers['content-type'] });
const civic = '<ca:civicAddress><ca:country>AT</ca:country><ca:STREET>Ring</ca:STREET></ca:civicAddress>';

for (const [code, entity] of Object.entries({
  'invalid-position': pidf(located(ALICE, { lat: 116 })),
  'unknown-reference-system': pidf(located(ALICE).replace('4326', '3857')),
  'unknown-unit': pidf(located(ALICE).replace('9001', '9002')),
  'unknown-civic-element': pidf(located(ALICE, { info: civic })),
  'part-ignored': writeMultipart('mixed', [pidf(located(ALICE)), pidf(located(ALICE, { id: 't2' }))]),
})) {
  test(
    `a publisher is warned of ${code}`,
    withServer({}, async ({ connect }) => {
      const client = await connect();
      const response = await publish(client, entity);
      assert.is(response.status, 200);
      assert.match(response.get('warning'), `${code}: `);
      assert.not.ok((await client.publish(ALICE, located(ALICE))).get('warning'), 'and not of a clean document');
    }),
  );
}

test(
  'a warning about encrypted content does not quote it',
  withServer({ domain: 'example.com', users: { alice: { password: 'a', secret: 's' } } }, async ({ server, clock }) => {
    const real = createSealer({ secrets: ['s'], iterations: 1000 });
    const sealer = { ...real, seal: () => real.seal(pidf(located(ALICE, { lat: 116.25 }))) };
    const alice = await connectAgent({ server: server.url, identity: ALICE, password: 'a', clock, sealer });
    const { warnings } = await alice.publish().finally(() => alice.close());
    assert.is(warnings[0].code, 'invalid-position');
    assert.not.match(JSON.stringify(warnings), '116');
  }),
);

const [ours, theirs] = [await createPki(), await createPki()];

test(
  "a refused signature is explained in the publisher's terms",
  withServer({ smime: { trust: [ours.pem.certificate] } }, async ({ connect }) => {
    const client = await connect();
    for (const [pki, owner, cure] of [
      [ours, BOB, /signed by sip:bob@example.com. Sign with your own certificate."$/],
      [theirs, ALICE, /trusted root. Sign with a certificate from a CA that this server trusts."$/],
    ]) {
      const { headers, body } = await createSealer({ signer: (await pki.issue(owner)).identity }).seal(
        pidf(located(ALICE)),
      );
      assert.match((await client.publish(ALICE, body, { headers: entityHeaders({ headers }) })).get('warning'), cure);
    }
  }),
);

const nested = (depth, content) => `<e xmlns="urn:x">${'<e>'.repeat(depth - 1)}${content}${'</e>'.repeat(depth)}`;
const bare = (id, count, content = '') => tuple(id, `<gp:geopriv>${content}</gp:geopriv>`.repeat(count));
const wordy = `<gp:usage-rules><gbp:note-well>${'x'.repeat(100_000)}</gbp:note-well></gp:usage-rules>`;

/** Each case is the content of several devices' documents, with the status that each gets. */
for (const [name, statuses, contents] of [
  ['201 KB nested 60 deep', [200, 200], [tuple('a') + nested(59, '<a/>'.repeat(50_000)), tuple('b')]],
  ['text that grows when escaped', [413], [nested(1, `<a b='${'"'.repeat(200_000)}'/>`)]],
  ['too much only together', [200, 403], ['a', 'b'].map((id) => tuple(id, '', `<note>${'>'.repeat(150_000)}</note>`))],
  ['too many locations together', [200, 403, 200], [bare('a', 600), bare('b', 600), bare('c', 400)]],
  ['rules that every nested location repeats', [413], [bare('a', 1, wordy + '<gp:geopriv/>'.repeat(900))]],
  ['depth that writing adds to', [200, 400], [60, 61].map((depth) => `<gp:geopriv>${nested(depth, '')}</gp:geopriv>`)],
  ['too many locations', [400], [bare('a', 1001)]],
]) {
  test(
    `what is accepted can be read by a watcher, and a refusal names no setting: ${name}`,
    withServer({}, async ({ server, clock, connect }) => {
      const client = await connect();
      for (const [i, content] of contents.entries()) {
        const response = await client.publish(ALICE, presence(ALICE, content));
        assert.is(response.status, statuses[i]);
        assert.not.match(response.get('warning') ?? '', /raise|limits\./i);
      }
      const alice = await connectAgent({ server: server.url, identity: ALICE, clock });
      const { holders } = await alice.fetch(ALICE).finally(() => alice.close());
      assert.is(holders.length, statuses.filter((status) => status === 200).length);
    }),
  );
}

test(
  'a publication that shares one tuple with an older one replaces all of it, by update too',
  withServer({}, async ({ connect }) => {
    const client = await connect();
    const older = await client.publish(ALICE, presence(ALICE, tuple('a', geopriv()) + tuple('b', geopriv())));
    const etag = (await client.publish(ALICE, presence(ALICE, tuple('c')))).get('sip-etag');
    await client.publish(ALICE, presence(ALICE, tuple('a')), { etag });
    assert.not.match((await (await client.subscribe(BOB, ALICE, { expires: 0 })).next()).text, 'Circle');
    assert.is((await client.publish(ALICE, '', { etag: older.get('sip-etag') })).status, 412);
  }),
);

test(
  'a fault while building a view does not fail the PUBLISH that was stored',
  withServer({}, async ({ connect }) => {
    const client = await connect();
    await (await client.subscribe(BOB, ALICE)).next();
    const viewOf = Object.getOwnPropertyDescriptor(Presentity.prototype, 'viewOf');
    let faults = 0;
    Presentity.prototype.viewOf = () => {
      throw new Error(`fault ${++faults}`);
    };
    const response = await client
      .publish(ALICE, located(ALICE))
      .finally(() => Object.defineProperty(Presentity.prototype, 'viewOf', viewOf));
    assert.equal([response.status, faults > 0], [200, true]);
  }),
);

test.run();
