// Reading and writing PIDF-LO against pidf-lo 1.0.2, as CPU time in one process. Both go from text to model and back.
import { createRequire } from 'node:module';
import { readPresence, writePresence } from '../../src/pidf/index.js';

const { PidfLo, XMLCompat, getNodeImpl } = createRequire(import.meta.url)('pidf-lo');
XMLCompat.initialize(getNodeImpl());

const CIRCLE = `<gs:Circle srsName="urn:ogc:def:crs:EPSG::4326">
            <gml:pos>48.2082 16.3738</gml:pos>
            <gs:radius uom="urn:ogc:def:uom:EPSG::9001">25</gs:radius>
          </gs:Circle>`;
const ADDRESS = `<ca:civicAddress xml:lang="de">
            <ca:country>AT</ca:country>
            <ca:A1>Wien</ca:A1>
            <ca:A3>Wien</ca:A3>
            <ca:RD>Stephansplatz</ca:RD>
            <ca:HNO>3</ca:HNO>
            <ca:FLR>2</ca:FLR>
            <ca:NAM>Dompfarre</ca:NAM>
            <ca:PC>1010</ca:PC>
          </ca:civicAddress>`;

const documentWith = (location) => `<?xml version="1.0" encoding="UTF-8"?>
<presence xmlns="urn:ietf:params:xml:ns:pidf"
    xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
    xmlns:gbp="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy"
    xmlns:ca="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr"
    xmlns:gml="http://www.opengis.net/gml"
    xmlns:gs="http://www.opengis.net/pidflo/1.0"
    entity="pres:alice@example.com">
  <tuple id="t1">
    <status>
      <gp:geopriv>
        <gp:location-info>
          ${location}
        </gp:location-info>
        <gp:usage-rules>
          <gbp:retransmission-allowed>false</gbp:retransmission-allowed>
          <gbp:retention-expiry>2030-01-02T10:00:00Z</gbp:retention-expiry>
        </gp:usage-rules>
        <gp:method>GPS</gp:method>
      </gp:geopriv>
    </status>
    <timestamp>2030-01-01T10:00:00Z</timestamp>
  </tuple>
</presence>
`;

/** Microseconds for each call of each task: the median of rounds that take turns, so that noise hits all alike. */
function measure(tasks, calls = 400, rounds = 31) {
  const samples = tasks.map(() => []);
  for (let round = -10; round < rounds; round++) {
    for (const [index, task] of tasks.entries()) {
      const start = process.cpuUsage();
      for (let i = 0; i < calls; i++) task();
      const { user, system } = process.cpuUsage(start);
      if (round >= 0) samples[index].push((user + system) / calls);
    }
  }
  return samples.map((each) => each.sort((a, b) => a - b)[rounds >> 1]);
}

function compare(name, ours, theirs) {
  const [a, b] = measure([ours, theirs]);
  console.log(`${name.padEnd(20)} ${a.toFixed(1)} µs, pidf-lo ${b.toFixed(1)} µs: ${(b / a).toFixed(1)} times as fast`);
}

for (const [name, location] of Object.entries({ circle: CIRCLE, address: ADDRESS })) {
  const text = Buffer.from(documentWith(location)).toString();
  const ours = readPresence(text);
  const theirs = PidfLo.fromXML(text);
  const [{ shapes, civic }] = ours.locations;
  if ((shapes[0]?.radius ?? civic[0].RD) !== (theirs.simple.radius ?? theirs.simple.civic.RD)) {
    throw new Error('the two libraries read different locations');
  }
  compare(
    `read ${name}`,
    () => readPresence(text),
    () => PidfLo.fromXML(text),
  );
  compare(
    `write ${name}`,
    () => writePresence(ours),
    () => Buffer.from(XMLCompat.toXMLString(theirs.toXML())),
  );
}

// Time is linear in size if the cost of a kilobyte stays level.
const costs = [10, 900].map((count) => {
  const text = documentWith(CIRCLE).replace(/<tuple[^]*<\/tuple>/, (tuple) =>
    Array.from({ length: count }, (_, i) => tuple.replace('t1', `t${i}`)).join('\n'),
  );
  const kilobytes = text.length / 1000;
  return `${(measure([() => readPresence(text)], 1800 / count, 5)[0] / kilobytes).toFixed(1)} µs at ${kilobytes.toFixed(0)} KB`;
});
console.log(`${'read, each KB'.padEnd(20)} ${costs.join(', ')}`);
