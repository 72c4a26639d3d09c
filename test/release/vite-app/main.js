// Alice publishes a signed location, Bob asks to watch, she approves him, and she then encrypts one to him.
import { accessRules, connect } from 'geopresence';
import { createSealer, createUnsealer, readCertificates, readIdentity } from 'geopresence/smime';

async function first(stream, isWanted) {
  for (let next; !(next = await stream.next()).done;) if (isWanted(next.value)) return next.value;
  throw new Error('The stream ended.');
}

globalThis.story = async (server, pem) => {
  const login = (user) => ({ server, identity: `${user}@example.com`, password: user[0] });
  const [signer, reader] = await Promise.all([pem.alice, pem.bob].map((it) => readIdentity(it.certificate, it.key)));
  const alice = await connect(login('alice'));
  const unsealer = createUnsealer({ identities: [reader], trust: readCertificates(pem.ca) });
  const bob = await connect({ ...login('bob'), unsealer });
  const content = { id: 'phone', activities: ['on-the-phone'] };
  await alice.publish({ ...content, location: { lat: 48.2, lon: 16.3 }, sealer: createSealer({ signer }) });

  const watch = bob.watch('alice@example.com');
  await first(watch, ({ state }) => state === 'pending');
  const { watchers } = await first(alice.watchers(), (event) => event.watchers?.length > 0);
  await accessRules(login('alice')).allow(watchers[0].uri);
  const signed = await first(watch, ({ locations }) => locations?.length > 0);

  const sealer = createSealer({ signer, encryptTo: readCertificates(pem.bob.certificate) });
  await alice.publish({ ...content, location: { lat: 48.3, lon: 16.3 }, sealer });
  const sealed = await first(watch, ({ encrypted }) => encrypted);
  await Promise.all([alice.close(), bob.close()]);
  return [signed, sealed].map((it) => [it.locations[0].shapes[0].center.lat, it.signature, ...it.activities]);
};
