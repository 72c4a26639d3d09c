import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cli, freePort } from '../support/processes.js';

test('the demo tells the whole story, and exits', async () => {
  const { status, stdout, stderr } = await cli(['demo']);
  assert.equal([status, stderr], [0, '']);
  const story = [
    /^Alice .*publishes 48\.2082/,
    /^Bob +sees 48\.2082/,
    /^Stranger .*no location/,
    /^Bob .*refused: retransmission-forbidden/,
    /^Alice .*routes to sip:sos@east/,
    /^Alice .*signed and encrypted/,
    /^Bob .*48\.2103.*signer verified: sip:alice@example\.com/,
    /^Bob .*deadline/,
    /^Server .*no location/,
  ];
  const lines = stdout.trimEnd().split('\n').slice(1);
  assert.is(lines.length, story.length);
  story.forEach((pattern, i) => assert.match(lines[i], pattern));
});

test('every command has help with an example, and wrong usage exits with 2', async () => {
  const names = [...(await cli(['--help'])).stdout.matchAll(/^ {2}(?!help|geopresence)([a-z]+) /gm)].map(
    ([, name]) => name,
  );
  assert.ok(names.length >= 13);
  for (const name of names) {
    const { status, stdout } = await cli([name, '--help']);
    assert.is(status, 0);
    assert.match(stdout, new RegExp(`Examples?:\\n[^]*geopresence ${name}`));
  }
  for (const words of [[], ['teleport'], ['demo', '--loud'], ['inspect']]) {
    const { status, stdout, stderr } = await cli(words);
    assert.equal([status, stdout], [2, '']);
    assert.not.match(stderr, /\n +at /);
  }
});

test('flags that are malformed or do not go together are named, before anything is read or sent', async () => {
  const unused = `127.0.0.1:${await freePort()}`;
  const publish = ['publish', '--server', `ws://${unused}`, '--as', 'sip:alice@example.com'];
  const route = ['route', 'cases.csv', '--lost', `http://${unused}/lost`];
  for (const [words, cause] of [
    [[...publish, '--at', 'Vienna'], 'Give LAT,LON'],
    [[...publish, '--at', '1,2', '--speed', '2'], 'need --track'],
    [[...route, '--json', '--junit', '-'], 'Only one report'],
    [[...route, '--trust', 'ca.pem'], 'need a URL that uses TLS'],
    [[...route, '--timeout', 'soon'], 'soon'],
    [['seal', '-', '--content-type', 'plain'], 'Give a media type'],
  ]) {
    const { status, stderr } = await cli(words);
    assert.match(stderr, cause);
    assert.is(status, 2);
  }
});

test.run();
