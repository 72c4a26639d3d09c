import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, point } from '../../src/index.js';
import { createSealer } from '../../src/smime/index.js';
import { closeChromium, locatedAt } from '../browser/chromium.js';
import { needing } from '../support/needs.js';
import { until } from '../support/processes.js';
import { button, card, openTab, pin, sees, signIn, uri, watch, withConsole } from './rig.js';

const inChromium = needing(test, 'chromium');

inChromium(
  'a watcher is approved, sees the marker move, and sees it vanish at its deadline',
  withConsole(async ({ signedIn, open }) => {
    const alice = await signedIn('alice', locatedAt(48.2082, 16.3738));
    await openTab(alice, 'Share');
    await button(alice, 'Share my location').click();
    await sees(alice, 'Nobody else can see your location yet');

    const bob = await open();
    await bob.clock.install();
    await bob.reload();
    await signIn(bob, 'bob');
    await watch(bob, 'alice');
    await sees(card(bob, 'alice'), 'Waiting for their approval');
    assert.is(await bob.locator('.pin').count(), 0);

    await openTab(alice, 'Watchers');
    await card(alice, 'bob').getByLabel('Let them see').selectOption('My exact location');
    await button(card(alice, 'bob'), 'Approve').click();
    await sees(card(alice, 'bob'), 'Your rule: exact location');
    await sees(card(bob, 'alice'), '48.20820, 16.37380, within 20 m');
    await sees(card(bob, 'alice'), /Expires in (10:00|[7-9]:\d\d)/);
    await sees(card(bob, 'alice'), 'Do not pass on');

    const before = await pin(bob, 'alice').boundingBox();
    await alice.context().setGeolocation({ latitude: 48.2082, longitude: 16.3748, accuracy: 20 });
    await sees(card(bob, 'alice'), '48.20820, 16.37480');
    const after = await pin(bob, 'alice').boundingBox();
    assert.ok(after.x > before.x + 50 && after.y === before.y, 'the marker has moved east');

    await bob.clock.fastForward('08:00');
    await sees(card(bob, 'alice'), /Expires in [12]:\d\d/);
    await sees(card(bob, 'alice'), /[89] min old/);
    assert.is(await bob.locator('.pin').count(), 1);
    await bob.clock.fastForward('02:01');
    await sees(card(bob, 'alice'), 'Their location has expired');
    assert.is(await bob.locator('.pin, .area').count(), 0);
    assert.not.match(await bob.content(), '48.2082');

    for (const page of [alice, bob]) {
      const kept = JSON.stringify([await page.context().storageState({ indexedDB: true }), page.url(), page.requested]);
      assert.not.match(kept, /48\.2|16\.3|-pw/);
      assert.is(await page.evaluate(() => sessionStorage.length), 0);
    }
  }),
);

inChromium(
  'a marker vanishes with no server, and on a device whose timers slept',
  withConsole(async ({ server, agent, rules, signedIn }) => {
    await rules('alice').allow(uri('bob'));
    await (await agent('alice')).publish({ location: point(1, 2), retainFor: '1h' });
    const bob = await signedIn('bob');
    await watch(bob, 'alice');
    await pin(bob, 'alice').waitFor();
    await server.close();
    await sees(bob.getByRole('banner'), 'Reconnecting');
    await sees(card(bob, 'alice'), 'last known location');
    await bob.evaluate(`{ const now = Date.now; Date.now = () => now() + 3_601_000; }`);
    await pin(bob, 'alice').waitFor({ state: 'detached' });
  }),
);

inChromium(
  'markup in a note, an address and the terms shows as text',
  withConsole(async ({ agent, rules, signedIn }) => {
    const markup = (name) => `<img src="/${name}" onerror="alert(1)"><b>&amp;</b>`;
    await rules('alice').allow(uri('bob'));
    const location = [point(1, 2), { country: 'AT', RD: markup('road') }];
    await (await agent('alice')).publish({ location, note: markup('note'), noteWell: markup('terms') });
    const bob = await signedIn('bob');
    await watch(bob, 'alice');
    for (const name of ['note', 'road', 'terms']) await sees(card(bob, 'alice'), markup(name));
    assert.is(await card(bob, 'alice').locator('img, b').count(), 0);
  }),
);

inChromium(
  'shapes are drawn true, across the antimeridian too, and an address alone gets no marker',
  withConsole(async ({ agent, rules, signedIn }) => {
    await rules('alice').allow(uri('bob'));
    const publication = await (await agent('alice')).publish({ location: circle(-17, 179.99, 20_000) });
    const bob = await signedIn('bob');
    await watch(bob, 'alice');
    const proportion = async (extent) => {
      await sees(pin(bob, 'alice'), extent);
      await button(bob, 'Show alice on the map').click();
      const { width, height } = await bob.locator('.area').evaluate((path) => path.getBoundingClientRect().toJSON());
      assert.ok(Math.max(width, height) > 200, 'the shape fills the view');
      return Number((width / height).toFixed(1));
    };
    assert.is(await proportion('within 20 km'), 1);
    const center = { lat: 60, lon: 10 };
    await publication.update({
      location: { type: 'Ellipse', center, semiMajorAxis: 900, semiMinorAxis: 300, orientation: 90 },
    });
    assert.is(await proportion('within 900 m by 300 m'), 3);
    const band = { innerRadius: 500, outerRadius: 1000, startAngle: 0, openingAngle: 180 };
    await publication.update({ location: { type: 'ArcBand', center, ...band } });
    assert.is(await proportion('in this sector'), 0.5);
    await sees(bob.locator('.graticule'), '60°N');
    await sees(bob.locator('.leaflet-control-scale'), /^\d+ m$/);

    await publication.update({ location: { country: 'AT', A3: 'Wien' } });
    await sees(card(bob, 'alice'), 'Wien, AT');
    assert.is(await bob.locator('.pin, .area').count(), 0);
  }),
);

inChromium(
  'the list of people outlasts the page, and a refused watcher can ask again',
  withConsole(async ({ rules, signedIn }) => {
    await rules('alice').deny(uri('bob'));
    const bob = await signedIn('bob');
    await watch(bob, 'not an address');
    await sees(bob, 'Write an address like');
    for (const typed of [' sip:alice@EXAMPLE.com ', 'carol', 'alcie']) await watch(bob, typed);
    await sees(card(bob, 'alcie'), 'The server knows nobody by this address');
    await sees(card(bob, 'alice'), 'Does not let you watch');
    await rules('alice').allow(uri('bob'));
    await watch(bob, 'alice');
    await sees(card(bob, 'alice'), 'Offline');

    await button(bob, 'Stop watching carol').click();
    await Promise.all([bob.waitForEvent('load'), button(bob, 'Sign out').click()]);
    await signIn(bob, 'bob');
    await until(() => card(bob, 'alice').count());
    assert.is(await card(bob, 'carol').count(), 0);
  }),
);

inChromium(
  'an old fix is marked as stale, and an update that cannot be read takes it off the map',
  withConsole(async ({ rules, agent, signedIn }) => {
    await rules('alice').allow(uri('bob'));
    const alice = await agent('alice');
    const timestamp = new Date(Date.now() - 3 * 3_600_000).toISOString();
    (await alice.publish({ id: 'once', location: { shapes: [point(48, 16)], timestamp } })).release();
    const bob = await signedIn('bob');
    await watch(bob, 'alice');
    await sees(card(bob, 'alice'), 'Stale: 3 h old');
    await sees(pin(bob, 'alice'), 'Stale: 3 h old');
    await alice.publish({ id: 'once', sealer: createSealer({ secrets: ['s'], iterations: 1000 }) });
    await sees(card(bob, 'alice'), 'This location is encrypted');
    assert.is(await bob.locator('.pin').count(), 0);
  }),
);

inChromium(
  'a marker goes stale with no update, and a fix from the future is said to be so',
  withConsole(async ({ rules, agent, signedIn }) => {
    await rules('alice').allow(uri('bob'));
    await (await agent('alice')).publish({ location: circle(48, 16, 50) });
    const bob = await signedIn('bob');
    await watch(bob, 'alice');
    await sees(card(bob, 'alice'), 'Just now');
    assert.is(await bob.locator('.stale').count(), 0);
    await bob.evaluate(`{ const now = Date.now; Date.now = () => now() + 16 * 60_000; }`);
    await sees(pin(bob, 'alice'), /Stale: 1[67] min old/);
    assert.is(await bob.locator('.pin.stale, .area.stale').count(), 2);
    await bob.evaluate(`{ const now = Date.now; Date.now = () => now() - 60 * 60_000; }`);
    await sees(card(bob, 'alice'), 'Dated in the future');
    assert.is(await bob.locator('.stale').count(), 0);
  }),
);

inChromium(
  'a person has one card with a readable name, unless a letter could pass for another',
  withConsole(async ({ rules, signedIn }) => {
    await rules('bob').allow(uri('jos%C3%A9'));
    const bob = await signedIn('bob');
    for (const typed of ['jos%c3%a9', 'josé', '\u0430lice']) await watch(bob, typed);
    await card(bob, '%D0%B0lice').waitFor();
    assert.is(await card(bob, 'josé').count(), 1);
    await openTab(bob, 'Watchers');
    await bob.getByLabel('Decide before someone asks').fill('josé');
    await button(bob, 'Add').click();
    await sees(card(bob, 'josé'), 'Your rule: exact location');
    assert.is(await card(bob, 'josé').count(), 1);
  }),
);

inChromium(
  'on a phone, the locator map hides nobody, and a long name does not hide the stale mark',
  withConsole(async ({ rules, agent, signedIn }) => {
    await rules('alice').allow(uri('bob'));
    const timestamp = new Date(Date.now() - 3_600_000).toISOString();
    const at = (...shapes) => ({ location: { shapes, timestamp } });
    const publication = await (await agent('alice')).publish(at(point(48.2, 16.3), point(48.19, 16.3245)));
    const bob = await signedIn('bob', { viewport: { width: 375, height: 667 } });
    await watch(bob, 'alice');
    const [first, last] = [pin(bob, 'alice').first(), pin(bob, 'alice').last()];
    const isClear = async () => {
      const [marker, locator] = [await last.boundingBox(), await bob.locator('#locator').boundingBox()];
      return marker.x + marker.width <= locator.x || marker.y + marker.height <= locator.y;
    };
    assert.ok(await isClear());
    await publication.update(at(point(48.2, 16.3), point(48.19, 16.335)));
    await sees(card(bob, 'alice'), '16.33500');
    assert.ok(await isClear());

    await first.locator('b').evaluate((name) => name.append('.with.a.long.name'.repeat(5)));
    const [label, mark] = await Promise.all(
      ['.pin-label', '.pin-age'].map((part) => first.locator(part).boundingBox()),
    );
    assert.ok(mark.x + mark.width <= label.x + label.width && label.width < 300);
  }),
);

test.after(closeChromium);
test.run();
