// The other end of agent.bench.ts: accepts every SUBSCRIBE, then sends as many NOTIFYs as its parent asks for.
import { circle } from '../../src/location/constructors.js';
import { createPresence, writePresence } from '../../src/pidf/index.js';
import { startScriptedServer } from '../support/scripted-server.js';
import { until } from '../support/processes.js';

const IN_FLIGHT = 50;

const presence = createPresence({
  entity: 'pres:u@example.com',
  location: circle(48.123456, 16.3738, 25),
  method: 'GPS',
});
const document = Buffer.from(writePresence(presence)).toString();
const server = await startScriptedServer();
const { requests, responses } = server;
let [accepted, sent, wanted] = [0, 0, 0];

function notify(subscribe) {
  const body = document.replace('48.123456', `48.${100_000 + sent++}`);
  subscribe.notify(body, { 'Subscription-State': 'active;expires=3600', 'Max-Forwards': 70 });
}

process.on('message', (more) => (wanted += more));
process.send(server.url);
process.on('disconnect', () => process.exit());
for (;;) {
  await until(
    () => accepted < requests.length || (wanted > 0 && sent - responses.length < IN_FLIGHT),
    'work',
    Infinity,
  );
  while (accepted < requests.length)
    notify(requests[accepted++].reply(200, { Expires: 3600, Contact: '<sip:notifier@192.0.2.1>' }));
  for (; wanted > 0 && sent - responses.length < IN_FLIGHT; wanted--) notify(requests[sent % accepted]);
}
