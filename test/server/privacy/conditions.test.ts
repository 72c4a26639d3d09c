import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules } from '../../../src/index.js';
import { withDenial, withGrant } from '../../../src/privacy/index.js';
import {
  ALICE,
  ALL_PRESENCE,
  BOB,
  CAROL,
  circleXml,
  civicXml,
  EXACT,
  filterXml,
  HOUR,
  iso,
  MINUTE,
  one,
  personXml,
  presenceXml,
  rulesetXml,
} from '../../privacy/documents.js';
import { putRules, withServer } from '../rig.js';
import { hasLocation, scene } from './scene.js';

const IN_WIEN =
  '<gp:location-condition><gp:location profile="civic-condition"><ca:A3>Wien</ca:A3></gp:location></gp:location-condition>';
const AT_WORK = rulesetXml([`${one(BOB)}<sphere value="work"/>`, EXACT + ALL_PRESENCE]);
const sphere = (name, attributes = '') =>
  presenceXml(personXml(`<rpid:sphere ${attributes}><rpid:${name}/></rpid:sphere>`));
const stateOf = (notify) => notify.get('subscription-state').replace(/;expires=\d+/, '');

test(
  'a denial holds for every spelling of the watcher',
  scene({}, async ({ server, watch }) => {
    await accessRules({ server: server.url, identity: ALICE }).deny('sip:josé@bücher.example');
    for (const watcher of ['sip:jos%C3%A9@xn--bcher-kva.example', 'sip:jose\u0301@BÜCHER.example']) {
      assert.is((await watch(watcher)).response.status, 403);
    }
  }),
);

test(
  'a denied number gets 403, though its domain or its SIP address is allowed',
  withServer(
    {
      trustedProxies: ['127.0.0.1'],
      rules: { [ALICE]: withGrant(withDenial(withGrant(undefined, '*@example.com'), 'tel:+43-1'), BOB) },
    },
    async ({ connect }) => {
      const client = await connect();
      const status = async (...uris) => {
        const headers = { 'P-Asserted-Identity': uris.map((uri) => `<${uri}>`).join(', ') };
        return (await client.subscribe(BOB, ALICE, { headers })).response.status;
      };
      for (const watcher of [BOB, CAROL]) {
        assert.equal([await status(watcher, 'tel:+431'), await status('tel:+431', watcher)], [403, 403]);
        assert.is(await status(watcher, 'tel:+432'), 200);
      }
    },
  ),
);

test(
  "while in Wien, the laptop's address goes out and the phone's position does not",
  scene({}, async ({ client, publish, located, look, setRules }) => {
    await setRules(rulesetXml([one(BOB) + IN_WIEN, EXACT + ALL_PRESENCE]));
    await publish(located({ info: civicXml() }));
    await client.publish(ALICE, located({ info: circleXml(47.0707, 15.4395) }, { id: 'phone' }));
    const { text } = await look(BOB);
    assert.match(text, 'Ringweg');
    assert.not.match(text, '47.07');
  }),
);

test(
  'a sphere starts and ends on time, with nothing published',
  scene({ defaultAccess: 'pending' }, async ({ client, clock, publish, located, watch, setRules }) => {
    await setRules(AT_WORK);
    await client.publish(ALICE, located());
    await publish(sphere('work', `from="${iso(clock.now() + MINUTE)}" until="${iso(clock.now() + 2 * MINUTE)}"`));
    const bob = await watch(BOB);
    const seen = [hasLocation(await bob.next())];
    for (let i = 0; i < 2; i++) {
      clock.advance('1m');
      seen.push(hasLocation(await bob.next()));
    }
    assert.equal(seen, [false, true, false]);
  }),
);

test(
  'two publications that disagree leave no sphere, even under one id',
  scene({ defaultAccess: 'pending' }, async ({ client, located, look, setRules }) => {
    await setRules(AT_WORK);
    await client.publish(ALICE, sphere('home').replace('<dm:person', '<tuple id="desk"><status/></tuple>$&'));
    await client.publish(ALICE, located().replace('</presence>', personXml('<rpid:sphere>work</rpid:sphere>') + '$&'));
    assert.not(hasLocation(await look(BOB)));
  }),
);

test(
  'under block, a watcher waits while a condition fails, and is rejected only by a denial',
  scene({ defaultAccess: 'block' }, async ({ server, clock, publish, watch, setRules }) => {
    await setRules(AT_WORK);
    await publish(sphere('work'));
    const bob = await watch(BOB);
    const states = [stateOf(await bob.next())];
    const deny = () => accessRules({ server: server.url, identity: ALICE }).deny(BOB);
    for (const step of [() => publish(sphere('home')), () => publish(sphere('work')), deny]) {
      clock.advance('1m');
      await step();
      states.push(stateOf(await bob.next()));
    }
    assert.equal(states, ['active', 'pending', 'active', 'terminated;reason=rejected']);
  }),
);

test(
  'a grant that has ended does not keep its watcher out of a later grant to the domain',
  scene({ defaultAccess: 'pending' }, async ({ server, clock, publish, located, look }) => {
    const rules = accessRules({ server: server.url, identity: ALICE });
    await rules.allow(BOB, { precision: 'none', until: iso(clock.now() + HOUR) });
    const seen = [];
    for (const wait of ['1m', '1h']) {
      clock.advance(wait);
      await rules.allow('*@example.com');
      await publish(located());
      seen.push(hasLocation(await look(BOB)));
    }
    assert.equal(seen, [false, true]);
  }),
);

test(
  'a person with many subscriptions is one entry in the list of watchers',
  scene({ defaultAccess: 'pending' }, async ({ watch }) => {
    await Promise.all(Array.from({ length: 20 }, () => watch(BOB)));
    await watch(CAROL);
    const { text } = await (await watch(ALICE, { headers: { Event: 'presence.winfo' } })).next();
    assert.equal(text.match(/sip:\w+@example.com(?=<)/g), [BOB, CAROL]);
  }),
);

test(
  'a misspelt restriction is refused by name, and no refusal names a setting that its reader lacks',
  scene({}, async ({ server, watch }) => {
    const typo = await putRules(
      server,
      ALICE,
      rulesetXml(['', '<gp:set-retention-expires>60</gp:set-retention-expires>']),
    );
    assert.is(typo.status, 409);
    assert.match(await typo.text(), 'set-retention-expires');

    const deep = '<x:a xmlns:x="urn:x">'.repeat(200) + '</x:a>'.repeat(200);
    const refusals = [await (await putRules(server, ALICE, rulesetXml(['', deep]))).text()];
    for (const content of [deep, ' '.repeat(70_000)]) {
      const headers = { 'Content-Type': 'application/simple-filter+xml' };
      refusals.push((await watch(BOB, { headers, body: filterXml(content) })).response.get('warning'));
    }
    for (const refusal of refusals) assert.match(refusal, /^(?![^]*limits\.)[^]*(deeper than|over the limit)/);
  }),
);

test(
  'a rule for one place does not give an address that stands outside any location',
  scene({ defaultAccess: 'block' }, async ({ publish, located, look, setRules }) => {
    await setRules(rulesetXml([one(BOB) + IN_WIEN, EXACT + ALL_PRESENCE]));
    await publish(located({ info: civicXml() }, { extra: `<x:next>${civicXml({ A3: 'Graz' })}</x:next>` }));
    const { text } = await look(BOB);
    assert.match(text, 'Ringweg');
    assert.not.match(text, 'Graz');
  }),
);

test(
  'an address that a refresh asserts for the first time can bring a denial',
  withServer(
    { trustedProxies: ['127.0.0.1'], rules: { [ALICE]: withGrant(withDenial(undefined, 'tel:+431'), BOB) } },
    async ({ connect }) => {
      const watch = await (await connect()).subscribe(BOB, ALICE, { headers: { 'P-Asserted-Identity': `<${BOB}>` } });
      assert.is(stateOf(await watch.next()), 'active');
      await watch.refresh({ headers: { 'P-Asserted-Identity': `<${BOB}>, <tel:+431;verstat=TN-Validation-Passed>` } });
      assert.is(stateOf(await watch.next()), 'terminated;reason=rejected');
    },
  ),
);

test.run();
