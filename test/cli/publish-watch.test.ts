import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeEvent } from '../../src/cli/presence/watch-output.js';
import { circle } from '../../src/index.js';
import { withGrant } from '../../src/privacy/access-rules/edit.js';
import { writeRuleset } from '../../src/privacy/access-rules/xml/document.js';
import { withAgents } from '../agent/rig.js';
import { ALICE, BOB, WITH_USERS } from '../server/rig.js';
import { located } from '../support/documents.js';
import { latitude, record } from '../support/events.js';
import { needing, shared } from '../support/needs.js';
import { createPki } from '../support/pki.js';
import { cli, freePort, scratch, startCli } from '../support/processes.js';

const as = (server, identity) => ['--server', server.url, '--as', identity];
const events = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

function file(name, content) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

test(
  'newcomers are told why no location gets through and what to do, and Ctrl-C withdraws',
  withAgents({}, async ({ server, rules }) => {
    const place = ['--at', '-33.8568,151.2153', '--radius', '25', '--civic', 'rd=George Street'];
    const publish = startCli(['publish', ...place, ...as(server, ALICE)]);
    const watch = startCli(['watch', ALICE, ...as(server, BOB)]);
    await publish.printed(/no-recipient[^]*geopresence allow/);
    await watch.printed(/online, no location[^]*geopresence allow sip:bob@example.com --as sip:alice@example.com/);

    await rules('alice').allow(BOB);
    await watch.printed(/-33.8568, 151.2153 within 25 m; George Street .*not to be passed on/);
    const stopped = await publish.stop('SIGINT');
    assert.equal([stopped.status, stopped.stderr.endsWith('withdrawn\n')], [0, true]);
    await watch.printed(/George Street[^]*nothing published/);
    assert.is((await watch.stop('SIGINT')).status, 0);
  }),
);

needing(test, 'shared')(
  "RFC 4119's example is refused as expired, and with --retain reaches watch under the publisher's identity",
  withAgents({}, async ({ server, rules }) => {
    await rules('alice').allow(BOB);
    const publish = ['publish', shared('corpus/pidf/rfc4119-s2.3-2.xml'), '--once', ...as(server, ALICE)];
    const [refused, retained] = await Promise.all([cli(publish), cli([...publish, '--retain', '1m'])]);
    assert.equal([refused.status, refused.stdout, retained.status], [1, '', 0]);
    assert.match(refused.stderr, /expired.*--retain/);
    assert.match(retained.stderr, /names pres:geotarget@example.com; it is published as sip:alice@example.com/);

    const [event, ...rest] = events(await cli(['watch', ALICE, '--once', '--json', ...as(server, BOB)]));
    assert.equal(
      [event.type, event.presentity, event.locations[0].civic[0].RD, rest],
      ['presence', ALICE, 'Broadway', []],
    );
  }),
);

test(
  'publish prints a pending watcher, whose fetch fails with a hint, and a password is asked for',
  withAgents(WITH_USERS, async ({ server }) => {
    const publish = startCli(['publish', '--at', '1,2', '--password-file', file('pw', 'a\r\n'), ...as(server, ALICE)]);
    const watch = ['watch', ALICE, '--once', ...as(server, BOB)];
    const [pending, anonymous] = await Promise.all([cli(watch, { env: { GEOPRESENCE_PASSWORD: 'b' } }), cli(watch)]);
    assert.equal([pending.status, anonymous.status], [1, 1]);
    assert.match(pending.stdout, 'pending');
    assert.match(pending.stderr, 'has to approve you first');
    const rules = await cli(['rules', ...as(server, BOB)]);
    for (const { stderr } of [anonymous, rules]) assert.match(stderr, 'GEOPRESENCE_PASSWORD');
    await publish.printed(/sip:bob@example.com is pending.*geopresence allow sip:bob@example.com/);
    await publish.stop();
  }),
);

test('the seal and unseal flags work end to end, with an attached ruleset', async () => {
  const pki = await createPki();
  const [alice, bob] = await Promise.all([ALICE, BOB].map((uri) => pki.issue(uri)));
  const keys = ({ certFile, keyFile }) => ['--cert', certFile, '--key', keyFile];
  await withAgents({ smime: { trust: [pki.pem.certificate] } }, async ({ server, agent }) => {
    const publish = ['publish', '--once', '--id', 'desk', '--sign', ...keys(alice), ...as(server, ALICE)];
    const ruleset = file('rules.xml', writeRuleset(withGrant(undefined, BOB)));
    assert.is((await cli([...publish, '--at', '5,6', '--ruleset', ruleset])).status, 0);
    assert.is(latitude(await (await agent('bob')).fetch(ALICE)), 5);

    assert.is((await cli([...publish, '--at', '7,8', '--encrypt-to', bob.certFile])).status, 0);
    const watch = ['watch', ALICE, '--once', '--json', ...as(server, BOB)];
    const [opened, keyless] = await Promise.all([cli([...watch, ...keys(bob), '--trust', pki.caFile]), cli(watch)]);
    const event = events(opened).at(-1);
    assert.equal([latitude(event), event.locations.length, event.signer.uris.includes(ALICE)], [7, 1, true]);
    assert.equal([keyless.status, events(keyless)[0].code], [1, 'not-a-recipient']);
    assert.match(keyless.stderr, '--cert and --key');
  })();
});

test(
  'text from the network stays text, and --moved skips small moves',
  withAgents({}, async ({ server, agent }) => {
    const note = 'a\u009b2J\u202e\n12:00:00 sip:boss@example.com online';
    const at = (lat) => ({ location: circle(lat, 16, 5), note, noteWell: note, retransmissionAllowed: true });
    const publication = await (await agent('alice')).publish(at(48));
    const watch = startCli(['watch', ALICE, '--moved', '500', ...as(server, BOB)]);
    await watch.printed(/48, 16/);
    for (const lat of [48.001, 48.01]) await publication.update(at(lat));
    await watch.printed(/48.01, 16/);
    const { stdout } = await watch.stop();
    assert.not.match(stdout, /[\u009b\u202e]|48\.001/);
    assert.is(stdout.trim().split('\n').length, 3);
  }),
);

test(
  'a track is replayed with progress, and --once leaves its last point up',
  withAgents({}, async ({ server, agent }) => {
    const points = [1, 2, 3].map((i) => `<trkpt lat="4${i}" lon="16"><time>2030-01-01T10:0${i}:00Z</time></trkpt>`);
    const track = file('walk.gpx', `<gpx><trk><trkseg>${points.join('')}</trkseg></trk></gpx>`);
    const bob = await agent('bob');
    const watch = record(bob.watch(ALICE));
    const flags = ['--track', track, '--speed', '600', '--radius', '9', '--allow-retransmission', '--once'];
    const { status, stderr } = await cli(['publish', ...flags, ...as(server, ALICE)]);
    assert.equal([status, latitude(await watch.next('presence', latitude))], [0, 41]);
    assert.match(stderr, 'point 3 of 3');
    assert.equal((await bob.fetch(ALICE)).locations[0].shapes, [circle(43, 16, 9)]);
  }),
);

test(
  'each publish --once replaces the last, unless --id names another device',
  withAgents({}, async ({ server, agent }) => {
    const publish = (...flags) => cli(['publish', '--once', ...flags, ...as(server, ALICE)]);
    await Promise.all([publish('--at', '1,2', '--allow-retransmission'), publish('--at', '5,6', '--id', 'car')]);
    await publish('--at', '3,4');
    const { locations } = await (await agent('alice')).fetch(ALICE);
    assert.equal(
      locations.map(({ shapes }) => shapes[0].center.lat),
      [3, 5],
    );
  }),
);

test(
  'closing the terminal, or the pipe that takes the output, withdraws the publication',
  withAgents({}, async ({ server, agent }) => {
    const alice = await agent('alice');
    const [inTerminal, inPipe] = [1, 2].map((lat) => startCli(['publish', '--at', `${lat},2`, ...as(server, ALICE)]));
    await Promise.all([inTerminal, inPipe].map((publish) => publish.printed(/keeping it fresh/)));
    const { status, stderr } = await inTerminal.stop('SIGHUP');
    assert.equal([status, stderr.endsWith('withdrawn\n')], [null, true]);
    inPipe.closeOutput();
    // A new watcher gives it something to print.
    (await agent('bob')).watch(ALICE);
    assert.is((await inPipe.done).status, 0);
    assert.equal((await alice.fetch(ALICE)).holders, []);
  }),
);

test('mistakes get one line and the right exit code', async () => {
  const away = ['--server', `ws://127.0.0.1:${await freePort()}`, '--as', ALICE];
  for (const [words, status, message] of [
    [['publish', '--at', '1,2', ...away], 1, /Cannot reach.*geopresence serve/],
    [['publish', '--at', '95,2', ...away], 2, /latitude/i],
    [['publish', '--civic', 'STRASSE=Ring', ...away], 2, /STRASSE/],
    [['publish', '--at', '1,2', '--method', 'guess', ...away], 2, /--method.*GPS/],
    [['publish', '--at', '1,2', '--id', '7', ...away], 2, /The id "7"/],
    [['publish', ...away], 2, /Say what to publish/],
    [['watch', 'alice', ...away], 2, /sip:alice@example.com/],
    [['watch', ALICE], 2, /--as/],
  ]) {
    const result = await cli(words, { env: { GEOPRESENCE_AS: '' } });
    assert.equal([result.status, result.stdout], [status, ''], result.stderr);
    assert.match(result.stderr, message);
    assert.not.match(result.stderr, /\n\s+at /);
  }
});

test(
  'a track shows its age, a file replaces it, and withdraw takes that down',
  withAgents({}, async ({ server, clock }) => {
    const time = new Date(clock.now() - 3 * 3_600_000 - 30_000).toISOString();
    const track = file('walk.gpx', `<gpx><wpt lat="48" lon="16"><time>${time}</time></wpt></gpx>`);
    const run = (...words) => cli([...words, ...as(server, ALICE)]);
    await run('publish', '--track', track, '--once');
    assert.match((await run('watch', ALICE, '--once')).stdout, /48, 16 \(3h old/);
    const lost = await run('publish', file('lost.xml', located(ALICE, { lat: 116 })), '--once');
    assert.match(lost.stderr, /warning: .*\[invalid-position\]/);
    assert.match((await run('withdraw', '--id', 'laptop')).stdout, 'nothing was published as "laptop"');
    assert.match((await run('withdraw')).stdout, 'withdrew "once"');
    assert.match((await run('watch', ALICE, '--once')).stdout, 'nothing published');
  }),
);

test(
  "publish warns of another person's certificate, and is refused a ruleset that the server cannot apply",
  withAgents({}, async ({ server }) => {
    const { certFile, keyFile } = await (await createPki()).issue(BOB);
    const signed = ['publish', '--at', '48,16', '--once', '--sign', '--cert', certFile, '--key', keyFile];
    assert.match((await cli([...signed, ...as(server, ALICE)])).stderr, /warning: .*bob.*\[signer-mismatch\]/);
    const rules = ['--ruleset', file('rules.xml', writeRuleset(withGrant(undefined, ALICE)))];
    const refused = await cli([...signed, ...rules, '--secret-file', file('secret', 's'), ...as(server, BOB)]);
    assert.equal([refused.status, /cannot apply a ruleset/.test(refused.stderr)], [1, true]);
  }),
);

test('watch says in words why it tries again', () => {
  for (const reason of ['deactivated', 'probation', 'timeout', 'offline']) {
    assert.match(describeEvent({ type: 'state', state: 'retrying', reason }, 0)[0], /^retrying: the/);
  }
});

test.run();
