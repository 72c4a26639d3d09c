import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  type Attempt,
  INITIAL,
  isLeaving,
  nextStep,
  recoveryFrom,
  transition,
} from '../../../src/agent/publish/states.js';
import { SipError } from '../../../src/agent/sip-error.js';

const OUTSIDE = ['outdated', 'expiring', 'reconnected', 'withdraw'];
const EVENTS = [...OUTSIDE, 'sent', 'settled', 'back-off', 'retry-after', 'waited', 'end'];
const ONLINE = { linkUp: true, mayBeOnServer: true };

const after = (...events) => events.reduce(transition, INITIAL);
const stepAfter = (...events) => nextStep(after(...events), ONLINE);

/** Every move that any order of events can make, so that the invariants are checked in full. */
const moves = [];
const reached = new Map([[JSON.stringify(INITIAL), INITIAL]]);
for (const from of reached.values()) {
  for (const event of EVENTS) {
    const to = transition(from, event);
    moves.push({ from, event, to, label: `${from.phase}/${from.duty} on ${event}` });
    reached.set(JSON.stringify(to), to);
  }
}

function always(applies, holds) {
  const relevant = moves.filter(applies);
  assert.ok(relevant.length > 0);
  for (const move of relevant) assert.ok(holds(move), move.label);
}

test('no second request starts while one is on its way', () => {
  always(
    ({ from, event }) => from.phase === 'sending' && event !== 'settled',
    ({ to }) => !nextStep(to, ONLINE),
  );
});

test('only time ends a wait that the server asked for', () => {
  always(
    ({ from, event }) => from.phase === 'told-to-wait' && event !== 'waited',
    ({ to }) => !nextStep(to, ONLINE),
  );
  assert.is(stepAfter('outdated', 'sent', 'retry-after', 'settled', 'waited'), 'publish');
});

test('a new link or a withdrawal cuts a backoff short, but an update does not', () => {
  const failed = ['outdated', 'sent', 'back-off', 'settled'];
  assert.equal(
    OUTSIDE.map((event) => stepAfter(...failed, event)),
    [undefined, undefined, 'publish', 'withdraw'],
  );
});

test('any state can end, and nothing follows the end', () => {
  always(
    ({ from, event }) => from.phase === 'ended' || event === 'end',
    ({ to }) => to.phase === 'ended' && !nextStep(to, ONLINE),
  );
});

test('nothing is published after a withdrawal, which is repeated until it gets through', () => {
  always(
    ({ from, event }) => isLeaving(from) || event === 'withdraw',
    ({ to }) => isLeaving(to),
  );
  assert.is(stepAfter('withdraw', 'sent', 'outdated', 'settled'), 'withdraw');
  assert.is(stepAfter('withdraw', 'sent', 'back-off', 'settled', 'waited'), 'withdraw');
});

test('a change is never lost or reduced to a refresh', () => {
  always(
    ({ from, event }) => event === 'outdated' || (from.duty === 'publish' && event !== 'sent'),
    ({ to }) => to.duty === 'publish' || to.duty === 'withdraw',
  );
  assert.is(stepAfter('expiring'), 'refresh');
  assert.is(stepAfter('expiring', 'sent', 'settled'), undefined);
  assert.is(stepAfter('expiring', 'sent', 'outdated', 'settled'), 'publish');
});

test('offline everything waits, except a withdrawal with nothing to remove', () => {
  assert.is(nextStep(after('outdated'), { linkUp: false, mayBeOnServer: false }), undefined);
  assert.is(nextStep(after('withdraw'), { linkUp: false, mayBeOnServer: true }), undefined);
  assert.is(nextStep(after('withdraw'), { linkUp: false, mayBeOnServer: false }), 'finish');
});

const refused = (status, retryAfter?) => Object.assign(new SipError('refused', 'Refused.', status), { retryAfter });

const RECOVERIES: [string, Error, Partial<Attempt>, string][] = [
  ['a short Retry-After', refused(503, 5), { wasAccepted: false }, 'retry'],
  ['a long Retry-After', refused(503, 60), {}, 'report-and-retry'],
  ['a fourth short Retry-After', refused(503, 5), { failures: 3 }, 'report-and-retry'],
  ['an outage before the first acceptance', refused(503), { wasAccepted: false }, 'give-up'],
  ['a refused update', refused(403), {}, 'drop-update'],
  ['an update that cannot be sealed', new Error('No key.'), {}, 'drop-update'],
  ['a refused renewal', refused(403), { carried: 'renewal' }, 'give-up'],
  ['a renewal in a long outage', refused(503), { carried: 'renewal', failures: 99 }, 'report-and-retry'],
  [
    'a third failed withdrawal',
    refused(503),
    { carried: 'withdrawal', failures: 2, wasAccepted: false },
    'report-and-retry',
  ],
  ['a fourth failed withdrawal', refused(503), { carried: 'withdrawal', failures: 3 }, 'give-up'],
];

for (const [name, error, attempt, expected] of RECOVERIES) {
  test(`${name} leads to ${expected}`, () => {
    const state = after(attempt.carried === 'withdrawal' ? 'withdraw' : 'outdated', 'sent');
    assert.is(recoveryFrom(error, state, { carried: 'update', failures: 0, wasAccepted: true, ...attempt }), expected);
  });
}

test.run();
