import { connect } from 'geopresence';

export async function shareLocation({ server, identity, password }, show) {
  const agent = await connect({ server, identity, password });
  agent.onStateChange(show);
  const publication = await agent.publish({ id: (sessionStorage.tabId ??= `t${Math.random()}`), retainFor: '10m' });
  publication.onPublished(() => show('shared'));
  await publication.follow(navigator.geolocation, { minDistance: 25 }).finally(() => agent.close());
}
