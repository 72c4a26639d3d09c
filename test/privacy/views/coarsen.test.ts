import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createPresence } from '../../../src/pidf/create.js';
import { coarsen } from '../../../src/privacy/views/coarsen.js';

const ALICE = 'sip:alice@example.com';
const [location] = createPresence({ entity: ALICE, location: { country: 'AT', A3: 'Wien' } }).locations;

const coarseNote = (text) => {
  const noted = { ...location, rules: { ...location.rules, noteWell: { text, lang: 'en' } } };
  return coarsen(noted, { civic: 'country' }, () => 0, ALICE).rules.noteWell;
};

test('a coarse note-well loses its geo: links, and keeps its terms', () => {
  assert.equal(coarseNote('Tell nobody of geo:48.2082,16.3738;u=5 or GEO:-1.5, 2.5 at all.'), {
    text: 'Tell nobody of [withheld] or [withheld] at all.',
    lang: 'en',
  });
  assert.is(coarseNote('geo:0,0?q=Opernring+2').text, '[withheld]');
  assert.is(coarseNote('Mind the geo: rules.').text, 'Mind the geo: rules.');
});

test.run();
