// CPU time of the privacy decisions that the server makes for each update, against that of reading the document.
import { hash } from 'node:crypto';
import { keep, permissionFor, readRuleset, withGrant } from '../../src/privacy/index.js';
import { disclose } from '../../src/privacy/views/disclose.js';
import { steady } from '../../src/privacy/views/steady.js';
import { ALICE, BOB, circleXml, civicXml, HOUR, locatedXml, NOW, read, rulesetXml } from '../privacy/documents.js';

const sources = Array.from({ length: 100 }, (_, i) =>
  locatedXml({ flag: true, expiry: NOW + HOUR + i, info: circleXml(48.2 + i / 1e4) + civicXml() }, { time: NOW + i }),
);
const updates = sources
  .map((xml) => read(xml))
  .map(({ entity, holders, locations }) => ({ entity, holders, locations }));
const options = {
  now: NOW,
  presentity: ALICE,
  keyedHash: (text) => parseInt(hash('sha256', `key${text}`).slice(0, 12), 16) / 2 ** 48,
};

function microseconds(step, rounds = 100_000) {
  for (let i = 0; i < rounds / 5; i++) step(i % updates.length);
  const start = process.cpuUsage();
  for (let i = 0; i < rounds; i++) step(i % updates.length);
  const { user, system } = process.cpuUsage(start);
  return (user + system) / rounds;
}

function deciding(ruleset) {
  let sent;
  return (i) => {
    const permission = permissionFor({ presentity: ALICE, watcher: BOB, ruleset, defaultAccess: 'open', now: NOW });
    const { presence, coarse } = disclose(keep(updates[i], NOW).presence, permission, options);
    sent = coarse ? steady(sent, presence, NOW).presence : presence;
  };
}

let others;
for (let i = 0; i < 1000; i++) others = withGrant(others, `sip:user${i}@example.com`);
const reading = microseconds((i) => read(sources[i]), 5000);
console.log(`privacy: reading a document takes ${reading.toFixed(1)} µs`);
for (const [name, ruleset] of Object.entries({
  'no rules': undefined,
  'a full grant': withGrant(undefined, BOB),
  'a full grant among 1,000 rules': withGrant(others, BOB),
  'city and 500 m, steadied': withGrant(undefined, BOB, { precision: 'city', radius: 500 }),
})) {
  const cost = microseconds(deciding(ruleset));
  console.log(`  ${name}: ${cost.toFixed(2)} µs, ${(cost / reading).toFixed(3)} times that`);
}

// Ten times the rules should take about ten times as long.
const permission = (i) =>
  `<pr:provide-persons><pr:class>c${i}</pr:class></pr:provide-persons><pr:provide-mood>true</pr:provide-mood>`;
for (const [name, documentOf] of Object.entries({
  'permissions in one rule': (kB) => rulesetXml(['', Array.from({ length: kB * 9 }, (_, i) => permission(i)).join('')]),
  'rules that all match': (kB) => rulesetXml(...Array.from({ length: kB * 4 }, (_, i) => ['', permission(i)])),
})) {
  const [small, large] = [100, 1000]
    .map(documentOf)
    .map((xml) => microseconds(() => deciding(readRuleset(xml))(0), 5) / 1000);
  console.log(`  ${name}: 100 KB read and decided in ${small.toFixed(0)} ms, 1 MB in ${large.toFixed(0)} ms`);
}
