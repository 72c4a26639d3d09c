import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { systemClock } from '../../src/base/clock.js';
import { formatDuration, parseDuration } from '../../src/base/duration.js';
import { assertRefused } from '../support/refusals.js';

test('durations read and print', () => {
  assert.equal(['90s', '10m', '1h30m', '1.5d'].map(parseDuration), [90_000, 600_000, 5_400_000, 129_600_000]);
  assert.equal([0, 598_000, 3_605_000, 90_000_000].map(formatDuration), ['0s', '9m58s', '1h', '1d1h']);
});

test('a duration with no unit, a sign or an absurd size is refused', async () => {
  for (const text of ['10', -10, '', '-5m', '5 months', '99999999d']) {
    await assertRefused(() => parseDuration(text), 'invalid-duration');
  }
});

test('a timer beyond the range of setTimeout does not fire early', async () => {
  let fired = false;
  const distant = systemClock.at(Date.now() + 2 ** 31 + 1000, () => (fired = true));
  await new Promise((resolve) => systemClock.at(Date.now() + 5, resolve));
  distant.cancel();
  assert.not(fired);
});

test.run();
