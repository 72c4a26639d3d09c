import { buffer } from 'node:stream/consumers';
import { getHeapSnapshot } from 'node:v8';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withGrant } from '../../src/privacy/index.js';
import { BOB, CAROL, civicXml, DAVE, MINUTE } from '../privacy/documents.js';
import { scene } from './privacy/scene.js';

// Only ever bytes here, since a string of the test's own would be found in the heap too.
const STREET = Buffer.from('5365637265742053747265657420393939', 'hex');

async function isInHeap() {
  // V8 keeps the subject of the last match.
  /./.exec('.');
  return (await buffer(getHeapSnapshot())).includes(STREET);
}

test(
  'a location that expires or is withdrawn leaves the heap, whoever was watching',
  scene({}, async ({ client, clock, publish, located, watch, setRules }) => {
    await setRules(withGrant(withGrant(undefined, BOB), CAROL, { precision: 'city' }));
    const paced = await watch(BOB, { headers: { Event: 'presence;max-rate=0.001' } });
    const watching = [paced, await watch(BOB), await watch(CAROL), await watch(DAVE)];
    const forget = async () => {
      await client.settle();
      for (const list of [client.received, ...watching.map(({ notifies }) => notifies)]) list.length = 0;
    };
    const remainsAfter = async (step) => {
      const info = civicXml({ A3: 'Klosterneuburg-Weidling', RD: '#'.repeat(STREET.length) });
      const body = Buffer.from(located({ info, expiry: clock.now() + MINUTE }));
      STREET.copy(body, body.indexOf('#'));
      await publish(body);
      await paced.refresh();
      await step();
      await forget();
      return isInHeap();
    };
    assert.is(await remainsAfter(() => {}), true, 'while it is published');
    assert.is(await remainsAfter(() => clock.advance(MINUTE)), false, 'expired');
    assert.is(await remainsAfter(() => publish('', { expires: 0 })), false, 'withdrawn');
  }),
);

test.run();
