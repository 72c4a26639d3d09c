import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readDateTime, writeDateTime } from '../../src/xml/date-time.js';

for (const [text, instant, isValid, hasZone = true] of [
  ['2030-01-05T10:00:00Z', '2030-01-05T10:00:00.000Z', true],
  ['\n 2030-01-05T10:00:00-04:30 ', '2030-01-05T14:30:00.000Z', true],
  ['2030-01-05T10:00:00.1234567+01:00', '2030-01-05T09:00:00.123Z', true],
  ['2030-01-05T24:00:00Z', '2030-01-06T00:00:00.000Z', true],
  ['0001-01-01T00:00:00', '0001-01-01T00:00:00.000Z', true, false],
  ['9999-12-31T23:59:59-08:00', '9999-12-31T23:59:59.999Z', true],
  ['2030-01-5T10:00:00Z', '2030-01-05T10:00:00.000Z', false],
  ['2030-01-05 10:00+0100', '2030-01-05T09:00:00.000Z', false],
  ['2016-12-31T23:59:60Z', '2017-01-01T00:00:00.000Z', false],
]) {
  test(`reads ${text.trim()}`, () => assert.equal(readDateTime(text), { time: Date.parse(instant), hasZone, isValid }));
}

test('makes no guess at what is not a time', () => {
  const texts = ['', 'soon', '2030-01-05', '01/05/2030 10:00', '2030-02-29T10:00:00Z', '2030-13-01T10:00:00Z'];
  for (const text of [...texts, '2030-01-05T24:00:01Z', '2030-01-05T10:60:00Z', '2030-01-05T10:00:00+15:00']) {
    assert.is(readDateTime(text), undefined, text);
  }
});

test('writes and reads any instant as Date does', () => {
  const date = fc.date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true });
  const agrees = (each) => {
    assert.is(writeDateTime(each.getTime()), each.toISOString());
    assert.is(readDateTime(each.toISOString()).time, each.getTime());
  };
  fc.assert(fc.property(date, agrees), { seed: 3339, numRuns: 1000 });
});

test.run();
