import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BOB, iso, MINUTE } from '../../privacy/documents.js';
import { hasLocation, scene } from '../privacy/scene.js';

test(
  'a misspelt deadline or ruleset is not skipped: the location goes, and its publisher is told why',
  scene({}, async ({ clock, publish, located, look }) => {
    for (const [name, value] of [
      ['retention-expirey', iso(clock.now() + MINUTE)],
      ['external-rulset', 'cid:rules@example.com'],
    ]) {
      const response = await publish(located({ flag: true, expiry: null, rules: `<bp:${name}>${value}</bp:${name}>` }));
      assert.match(response.all('warning').join(), `<${name}> is no usage rule`);
      assert.not.ok(hasLocation(await look(BOB)));
    }
    await publish(located({ flag: true, rules: '<x:retention-class>short</x:retention-class>' }));
    assert.ok(hasLocation(await look(BOB)), 'an extension in its own namespace is no slip');
  }),
);

test.run();
