// Neither program has a command that sets an activity, so of their own presence only the status can be checked.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../src/index.js';
import { withGrant } from '../../src/privacy/index.js';
import { ALICE, BOB, WITH_USERS } from '../server/rig.js';
import { startBaresip } from '../support/baresip.js';
import { record } from '../support/events.js';
import { isolated } from '../support/isolation.js';
import { startLinphone } from '../support/linphone.js';
import { withAgents } from './rig.js';

const OPTIONS = {
  ...WITH_USERS,
  listeners: [{ transport: 'udp', port: 0 }],
  rules: { [ALICE]: withGrant(undefined, BOB), [BOB]: withGrant(undefined, ALICE, { radius: 500 }) },
};
const PHONES = {
  baresip: [startBaresip, /bob\S* changed status from \S*Online\S* to \S*Busy/, /from \S*Busy\S* to \S*Online/],
  linphonec: [startLinphone, /bob\S* is On the phone/, /On the phone[^]*bob\S* is Online/],
};

for (const [program, [startPhone, onThePhone, freeAgain]] of Object.entries(PHONES)) {
  isolated(test, program)(
    `${program} shows that we are on the phone and then free, and we show it online`,
    withAgents(OPTIONS, async ({ server, agent }) => {
      const bob = await agent('bob');
      const publication = await bob.publish({ location: circle(48.2, 16.3, 25) });
      const watch = record(bob.watch(ALICE));
      const { port } = server.listeners.find(({ transport }) => transport === 'udp');
      const phone = await startPhone({ port, transport: 'udp', identity: ALICE, password: 'a', buddy: BOB });
      try {
        const theirs = await watch.next('presence', ({ holders }) => holders.some(({ basic }) => basic === 'open'));
        assert.equal(theirs.activities, []);
        await phone.printed(/<basic>open[^]*CSeq: 1 NOTIFY|is Online/);
        await publication.update({ activities: ['on-the-phone'] });
        await phone.printed(onThePhone);
        await publication.update({ activities: [] });
        await phone.printed(freeAgain);
      } finally {
        await phone.stop('SIGKILL');
      }
    }),
  );
}

test.run();
