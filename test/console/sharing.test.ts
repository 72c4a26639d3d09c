import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../src/index.js';
import { closeChromium, locatedAt } from '../browser/chromium.js';
import { record } from '../support/events.js';
import { needing } from '../support/needs.js';
import { button, card, openTab, pin, sees, signIn, uri, watch, withConsole } from './rig.js';

const inChromium = needing(test, 'chromium');
const located = (event) => event.locations.length > 0;

inChromium(
  'a click on the map is shared only when confirmed; then an address with its rules; then nothing',
  withConsole(async ({ agent, rules, signedIn }) => {
    await rules('alice').allow(uri('bob'));
    const bob = await agent('bob');
    const events = record(bob.watch(uri('alice')));
    const alice = await signedIn('alice');
    await openTab(alice, 'Share');
    await button(alice, 'Share my location').click();
    await sees(alice, 'The browser will not tell its position');

    await alice.getByRole('radio', { name: 'The map' }).check();
    await alice.locator('#map').click();
    await pin(alice, 'Not shared yet').waitFor();
    assert.equal((await bob.fetch(uri('alice'))).locations, []);
    await button(alice, 'Share my location').click();
    const [picked] = (await events.next('presence', located)).locations;
    const { center, radius } = picked.shapes[0];
    assert.equal([Math.round(center.lat), Math.round(center.lon), radius], [30, 10, 50]);
    assert.equal([picked.method, picked.rules.retransmissionAllowed], ['Manual', false]);
    await pin(alice, 'You').waitFor();

    await alice.getByRole('radio', { name: 'An address' }).check();
    const typed = { Street: ' Währinger Straße ', Number: '1E5', 'Postal code': '01234', 'Country code': 'at' };
    for (const [label, value] of Object.entries(typed)) await alice.getByLabel(label).fill(value);
    await alice.getByLabel('Others must forget').selectOption('1 hour');
    await alice.getByLabel('They may pass it on').check();
    await button(alice, 'Update what I share').click();
    const [{ shapes, civic, rules: usage, timestamp }] = (await events.next('presence', located)).locations;
    assert.equal([shapes, civic], [[], [{ country: 'AT', RD: 'Währinger Straße', HNO: '1E5', PC: '01234' }]]);
    assert.ok(usage.retransmissionAllowed);
    assert.is(Math.round((Date.parse(usage.retentionExpiry) - Date.parse(timestamp)) / 60_000), 60);

    await button(alice, 'Stop sharing').click();
    await events.next('presence', (event) => !located(event));
    await sees(alice, 'You are not sharing');
    await button(alice, 'Share my location').click();
    await events.next('presence', located);
    await alice.reload();
    await events.next('presence', (event) => !located(event));
  }),
);

inChromium(
  'approval is coarse unless chosen otherwise, and a change or a denial takes effect at once',
  withConsole(async ({ agent, signedIn, rules }) => {
    const location = [circle(48.2082, 16.3738, 5), { country: 'AT', A3: 'Wien', RD: 'Ring' }];
    await (await agent('alice')).publish({ location });
    const events = record((await agent('bob')).watch(uri('alice')));
    const alice = await signedIn('alice');
    await alice.getByRole('tab', { name: 'Watchers 1' }).click();
    await button(card(alice, 'bob'), 'Approve').click();
    const [coarse] = (await events.next('presence', located)).locations;
    assert.ok(coarse.shapes[0].radius >= 500);
    assert.equal(coarse.civic, [{ country: 'AT', A3: 'Wien' }]);

    await card(alice, 'bob').getByLabel('Let them see').selectOption('Only the country of my address');
    await button(card(alice, 'bob'), 'Change').click();
    const [country] = (await events.next('presence', located)).locations;
    assert.equal([country.shapes, country.civic], [[], [{ country: 'AT' }]]);
    await sees(card(alice, 'bob'), 'Your rule: address to the country');

    await button(card(alice, 'bob'), 'Deny').click();
    await events.next('state', ({ state }) => state === 'terminated');
    await sees(card(alice, 'bob'), 'Your rule: denied');

    await alice.getByLabel('Decide before someone asks').fill('carol');
    await button(alice, 'Add').click();
    await button(card(alice, 'carol'), 'Approve').click();
    await sees(card(alice, 'carol'), 'Your rule:');
    assert.equal(
      (await rules('alice').get()).rules.map(({ handling }) => handling),
      ['block', 'allow'],
    );
  }),
);

inChromium(
  'everything is within reach of the keyboard, on a phone-sized page that does not scroll sideways',
  withConsole(async ({ agent, open }) => {
    const events = record((await agent('bob')).watch(uri('alice')));
    const page = await open({ viewport: { width: 320, height: 640 }, colorScheme: 'dark' });
    const { keyboard } = page;
    const press = async (target, key = 'Enter') => {
      await target.waitFor();
      for (let stops = 0; !(await target.evaluate((element) => element === document.activeElement)); stops++) {
        assert.ok(stops < 40, `Tab never reaches ${target}`);
        await keyboard.press('Tab');
      }
      assert.is(await target.evaluate((element) => getComputedStyle(element).outlineStyle), 'solid');
      assert.ok(
        await page.evaluate(() =>
          [...document.querySelectorAll('html, .panel')].every((box) => box.scrollWidth <= box.clientWidth),
        ),
      );
      await keyboard.press(key);
    };
    await press(page.getByLabel('Your address'), 'End');
    await keyboard.type('alice');
    await keyboard.press('Tab');
    await keyboard.type('alice-pw\n');
    await press(page.getByRole('tab', { name: 'People' }), 'ArrowRight');
    await press(page.getByRole('radio', { name: 'This device' }), 'ArrowRight');
    await press(button(page, 'use the map’s centre'));
    await press(button(page, 'Share my location'));
    await sees(page, 'You are sharing');
    await press(page.getByRole('tab', { name: 'Share' }), 'ArrowRight');
    await press(button(card(page, 'bob'), 'Approve'));
    await events.next('presence', located);
    await page.getByRole('log').getByText('bob@example.com is approved.').waitFor();
    await press(pin(page, 'You'));
    await press(button(page, 'Stop sharing'));
    await events.next('presence', (event) => !located(event));
  }),
);

inChromium(
  'an activity is shared with a location or without, and a closed page leaves nothing behind',
  withConsole(async ({ agent, rules, signedIn }) => {
    await rules('alice').allow(uri('bob'), { radius: 500 });
    const [alice, bob] = [await signedIn('alice', locatedAt(48, 16)), await signedIn('bob')];
    const watchers = record((await agent('alice')).watchers());
    await watch(bob, 'alice');
    await openTab(alice, 'Share');
    await alice.getByLabel('Activity').selectOption('On the phone');
    await button(alice, 'Share my location').click();
    await sees(card(bob, 'alice'), 'On the phone');
    await pin(bob, 'alice').waitFor();

    await alice.getByRole('radio', { name: 'Nowhere' }).check();
    await alice.getByLabel('Activity').selectOption('In a meeting');
    await alice.getByLabel('Note').fill('会議中');
    assert.is(await alice.getByRole('option', { name: 'Lunch' }).count(), 0, 'it would arrive as Meal');
    await button(alice, 'Update what I share').click();
    await sees(alice.locator('#share-state'), '会議中');
    await sees(alice.locator('#share-state'), 'You are sharing, with no location');
    await sees(card(bob, 'alice'), 'In a meeting');
    await sees(card(bob, 'alice'), 'Online, but shares no location');

    await alice.close({ runBeforeUnload: true });
    await sees(card(bob, 'alice'), 'Offline');
    assert.not.match(await card(bob, 'alice').textContent(), 'meeting');
    await watchers.next('watchers', (event) => event.watchers.length === 1);
    await bob.reload();
    await watchers.next('watchers', (event) => event.watchers.length === 0);
  }),
);

inChromium(
  'a wrong password or domain is said to be wrong, and the right one then works',
  withConsole(async ({ open }) => {
    const page = await open();
    await signIn(page, 'alice', 'wrong');
    await sees(page.getByRole('alert'), 'That address and password do not match');
    await signIn(page, 'alice@example.org', 'alice-pw');
    await sees(page.getByRole('alert'), 'Addresses on this server end in @example.com');
    await signIn(page, 'alice');
    await sees(page.getByRole('banner'), 'Connected');
  }),
);

test.after(closeChromium);
test.run();
