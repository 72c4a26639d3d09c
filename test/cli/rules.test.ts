import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules } from '../../src/agent/rules/access-rules.js';
import { startServer } from '../../src/server/server.js';
import { ALICE, BOB, CAROL, EXACT, HOUR, one, permissionOf, rulesetXml } from '../privacy/documents.js';
import { cli } from '../support/processes.js';

let server;
let rules;
test.before.each(async () => {
  server = await startServer({ port: 0, domain: 'example.com', users: { alice: { password: 'secret' } } });
  rules = accessRules({ server: server.url, identity: ALICE, password: 'secret' });
});
test.after.each(() => server.close());

const run = (words, { env, ...options } = {}) =>
  cli(words, {
    ...options,
    env: { GEOPRESENCE_SERVER: server.url, GEOPRESENCE_AS: ALICE, GEOPRESENCE_PASSWORD: 'secret', ...env },
  });
const granted = async (watcher, now = Date.now()) => permissionOf(watcher, await rules.get(), { now });

test('allow and deny change the rules, and rules lists them', async () => {
  const flags = [
    '--precision',
    'city',
    '--radius',
    '500',
    '--retain',
    '10m',
    '--until',
    '1h',
    '--allow-retransmission',
  ];
  await run(['allow', '*@example.com']);
  const [allowed, denied] = await Promise.all([run(['allow', 'bob@example.com', ...flags]), run(['deny', CAROL])]);
  assert.equal([allowed.status, allowed.stderr, denied.status, denied.stdout], [0, '', 0, `${CAROL}  denied\n`]);
  const { civic, radius, retentionSeconds, retransmissionAllowed, unreduced } = await granted(BOB);
  assert.equal(
    [civic, radius, retentionSeconds, retransmissionAllowed, unreduced],
    ['city', 500, 600, true, undefined],
  );
  assert.is((await granted(BOB, Date.now() + HOUR)).handling, 'confirm');
  assert.is((await granted(CAROL)).handling, 'block');
  assert.ok((await granted('sip:erin@example.com')).unreduced);

  const { stdout } = await run(['rules']);
  assert.match(stdout, /^\*@example\.com \(except .*\) +exact location$/m);
  assert.match(
    stdout,
    /^sip:bob@example\.com +address to the city and position to within 500 m; kept for at most 10m; may pass it on; until 2/m,
  );
});

test('rules says when there are none, and replaces and prints the document', async () => {
  const none = await run(['rules']);
  assert.equal([none.status, none.stdout], [0, '']);
  assert.match(none.stderr, 'geopresence allow');

  const document = rulesetXml([one('sip:a&#10;&#x202e;b@example.com') + '<x:weekday/>', EXACT]);
  const replaced = await run(['rules', '--replace', '-'], { input: Buffer.from(`\ufeff${document}`, 'utf16le') });
  assert.is(
    replaced.stdout,
    'sip:a \\u202eb@example.com  exact location; never, since the condition weekday is not understood\n',
  );
  await rules.delete();
  await rules.allow(BOB);
  const [json, xml] = await Promise.all([run(['rules', '--json']), run(['rules', '--xml'])]);
  assert.equal(JSON.parse(json.stdout), await rules.get());
  assert.match(xml.stdout, /^<\?xml[^]*<one id="sip:bob@example.com"\/>/);
});

test('a file whose encoding had to be guessed is warned of', async () => {
  const input = Buffer.from(rulesetXml([one('sip:jürgen@example.com'), EXACT]), 'latin1');
  const { stdout, stderr } = await run(['rules', '--replace', '-'], { input });
  assert.match(stdout, 'jürgen');
  assert.match(stderr, /^warning: /);
});

test('an end with no zone, or in the past, is warned of', async () => {
  const { status, stdout, stderr } = await run(['allow', BOB, '--until', '2001-02-03']);
  assert.is(status, 0);
  assert.match(stdout, 'until 2001-02-03T00:00:00.000Z (ended)');
  assert.match(stderr, /no time zone[^]*has passed/);
});

test('wrong usage exits with 2 and a refusal with 1, and neither changes anything', async () => {
  const cases = [
    [2, /names no watcher/, ['deny', 'bob']],
    [2, /full, building, city/, ['allow', BOB, '--precision', 'street']],
    [2, /at least 1s/, ['allow', BOB, '--retain', '0s']],
    [2, /Give a time/, ['allow', BOB, '--until', '01/02/2030']],
    [1, /authentication-failed/, ['allow', BOB], { env: { GEOPRESENCE_PASSWORD: 'wrong' } }],
    [1, /invalid-ruleset/, ['rules', '--replace', '-'], { input: '<rules/>' }],
  ];
  const results = await Promise.all(cases.map(([, , words, options]) => run(words, options)));
  for (const [i, [status, message]] of cases.entries()) {
    assert.equal([results[i].status, results[i].stdout], [status, '']);
    assert.match(results[i].stderr, message);
    assert.not.match(results[i].stderr, /\n\s+at /);
  }
  assert.equal(await rules.get(), { rules: [] });
});

test.run();
