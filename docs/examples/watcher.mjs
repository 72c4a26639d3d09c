// Prints where someone is until Ctrl-C: node watcher.mjs [sip:alice@example.com]
import { connect } from 'geopresence';
import { describeLocation } from 'geopresence/location';

const agent = await connect({
  server: process.env.GEOPRESENCE_SERVER ?? 'ws://127.0.0.1:5080',
  identity: process.env.GEOPRESENCE_AS ?? 'sip:bob@example.com',
  password: process.env.GEOPRESENCE_PASSWORD,
});
process.once('SIGINT', () => void agent.close());

for await (const event of agent.watch(process.argv[2] ?? 'sip:alice@example.com')) {
  if (event.type === 'presence') console.log(event.locations.map(describeLocation).join(' | ') || 'no location');
  // Whatever keeps a location must drop it now.
  if (event.type === 'expired') console.log('expired');
  if (event.type === 'rejected') console.log(`rejected: ${event.code}`);
  if (event.type === 'state') console.log(`subscription ${event.state}`, event.message ?? '');
}
await agent.close();
