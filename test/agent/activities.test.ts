import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, hasCode } from '../../src/index.js';
import { ACTIVITIES, activitiesOf, createPresence, readPresence, writePresence } from '../../src/pidf/index.js';
import { withGrant } from '../../src/privacy/index.js';
import { ALICE, BOB } from '../server/rig.js';
import { latitude, record } from '../support/events.js';
import { withAgents } from './rig.js';

const documentOf = (body) => `<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="${ALICE}"
  xmlns:dm="urn:ietf:params:xml:ns:pidf:data-model" xmlns:r="urn:ietf:params:xml:ns:pidf:rpid"
  xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:gml="http://www.opengis.net/gml"
  xmlns:p="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy">${body}</presence>`;
const person = (content) => `<dm:person id="p">${content}</dm:person>`;
const IN_A_MEETING = documentOf(`<tuple id="desk"><status><basic>open</basic><gp:geopriv><gp:location-info>
  <gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>1 2</gml:pos></gml:Point></gp:location-info><gp:usage-rules>
  <p:retransmission-allowed>true</p:retransmission-allowed><p:note-well>Ask first</p:note-well></gp:usage-rules>
  </gp:geopriv></status><note>Desk</note></tuple>
  ${person('<r:activities><r:meeting/></r:activities><r:mood><r:happy/></r:mood>')}`);

test('every activity is written valid and read back, and lunch, which the schema lacks, as a meal', () => {
  for (const name of ACTIVITIES) {
    const warnings = [];
    const read = readPresence(writePresence(createPresence({ entity: ALICE, activities: [name] }), { warnings }));
    assert.equal([activitiesOf(read), warnings, read.warnings], [[name === 'lunch' ? 'meal' : name], [], []]);
  }
  assert.throws(
    () => createPresence({ entity: ALICE, activities: ['on the phone'] }),
    (error) => hasCode(error, 'invalid-status') && /on-the-phone/.test(error.message),
  );
});

test("reading takes notes, vendors' activities, times and activities in a tuple", () => {
  const read = (body) => activitiesOf(readPresence(documentOf(body)), Date.parse('2030-01-01T12:00:00Z'));
  const during = (times) => read(person(`<r:activities ${times}><r:away/></r:activities>`));
  assert.equal(read(person('<r:activities><r:note>x</r:note><r:lunch/><v:gym xmlns:v="urn:v"/></r:activities>')), [
    'lunch',
    'other',
  ]);
  assert.equal(read('<tuple id="t"><status><r:activities><r:busy/></r:activities></status></tuple>'), ['busy']);
  assert.equal(during('from="2030-01-01T11:00:00Z" until="2030-01-01T13:00:00Z"'), ['away']);
  assert.equal([during('until="2030-01-01T12:00:00Z"'), during('from="2030-01-01T13:00:00Z"')], [[], []]);
});

test(
  'activities outlast a move, a move outlasts activities, and those of two devices add up',
  withAgents({}, async ({ agent }) => {
    const [alice, bob] = [await agent('alice'), await agent('bob')];
    const seen = async () => bob.fetch(ALICE).then((event) => [event.activities, latitude(event)]);
    const publication = await alice.publish({ activities: ['on-the-phone'], retransmissionAllowed: true });
    await publication.update({ location: circle(1, 2, 3) });
    assert.equal(await seen(), [['on-the-phone'], 1]);
    await alice.publish({ activities: ['steering'] });
    assert.equal(await seen(), [['steering', 'on-the-phone'], 1]);
    await publication.update({ activities: [] });
    assert.equal(await seen(), [['steering'], 1]);
  }),
);

test(
  'an update of a document keeps the rest of it, and its usage rules',
  withAgents({}, async ({ agent }) => {
    const [alice, bob] = [await agent('alice'), await agent('bob')];
    const publication = await alice.publish({ document: IN_A_MEETING });
    const after = async (changes) => {
      await publication.update(changes);
      const event = await bob.fetch(ALICE);
      assert.equal(
        event.holders.map(({ id }) => id),
        ['desk', 'p'],
      );
      assert.ok(event.holders[1].extensions.some(({ name }) => name === 'mood'));
      for (const { rules } of event.locations) assert.is(rules.noteWell.text, 'Ask first');
      return [
        ...event.activities,
        event.holders[0].notes[0].text,
        ...event.locations.map((it) => it.shapes[0].center.lat),
      ];
    };
    assert.equal(await after({ note: 'Back soon' }), ['meeting', 'Back soon', 1]);
    assert.equal(await after({ location: circle(5, 6, 7) }), ['meeting', 'Back soon', 5]);
    assert.equal(await after({ activities: ['busy'] }), ['busy', 'Back soon', 5]);
    assert.equal(await after({ location: undefined }), ['busy', 'Back soon']);
    assert.equal(await after({ activities: [] }), ['Back soon']);
    assert.equal(await after({ document: IN_A_MEETING }), ['meeting', 'Desk', 1]);
  }),
);

test(
  "the owner's rules say who sees activities",
  withAgents({ rules: { [ALICE]: withGrant(undefined, BOB, { radius: 500 }) } }, async ({ agent, rules }) => {
    const [alice, bob] = [await agent('alice'), await agent('bob')];
    const watch = record(bob.watch(ALICE));
    await alice.publish({ location: circle(1, 2, 3), activities: ['busy'] });
    await watch.next('presence', ({ activities }) => activities[0] === 'busy');
    const [rule] = (await rules('alice').get()).rules;
    await rules('alice').put({
      rules: [{ ...rule, transformations: { ...rule.transformations, attributes: ['note'] } }],
    });
    await watch.next('presence', ({ activities, locations }) => activities.length === 0 && locations.length === 1);
  }),
);

test.run();
