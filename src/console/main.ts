// The map page that `serve` offers. This file wires up signing in and the panels: people/ (whom I watch), share/
// (what I publish), watchers.ts (who watches me) and keys.ts.
import type { Agent, ConnectionState } from '../index.js';
import { byId, element, setText } from './dom.js';
import { messageOf } from './feedback.js';
import { offerKeys } from './keys.js';
import { LiveMap } from './map/live-map.js';
import { domainOf, withoutScheme } from './names.js';
import { People } from './people/people.js';
import { recallWatched } from './people/remembered.js';
import { fetchJson, type Settings } from './settings.js';
import { SealForm } from './share/seal-form.js';
import { ShareForm } from './share/share-form.js';
import { Sharing } from './share/sharing.js';
import { signIn } from './sign-in.js';
import { showTabs } from './tabs.js';
import { Watchers } from './watchers.js';

const CONNECTION: Record<ConnectionState, string> = {
  connected: 'Connected',
  reconnecting: 'Reconnecting…',
  closed: 'Signed out',
};

function showAccount(agent: Agent): void {
  const showState = (state: ConnectionState): void => {
    byId('connection').className = state;
    setText(byId('connection'), CONNECTION[state]);
  };
  setText(byId('identity'), withoutScheme(agent.identity));
  showState(agent.state);
  agent.onStateChange(showState);
  byId('sign-out').hidden = false;
  // Loading the page anew is the one sure way to forget every location, key and password.
  byId('sign-out').addEventListener('click', () => void agent.close().then(() => location.reload()));
}

async function run(): Promise<void> {
  const settings = await fetchJson<Settings>('settings.json');
  const map = new LiveMap(settings);
  const { agent, rules } = await signIn(settings);
  const { identity } = agent;
  for (const input of document.querySelectorAll<HTMLInputElement>('.inline input')) {
    input.placeholder = `name@${domainOf(identity)}`;
  }
  showAccount(agent);

  const shareForm = new ShareForm(map);
  const sealForm = new SealForm(identity);
  const sharing = new Sharing(agent, shareForm, sealForm, map);
  const people = new People(agent, map);
  void new Watchers(agent, rules, () => sharing.clearNotice()).follow();
  await offerKeys(settings.trust, (keys, unsealer) => {
    sealForm.useKeys(keys);
    people.useUnsealer(unsealer);
  });
  const suggested = settings.suggested?.identity === identity ? settings.suggested.watch : [];
  people.restore([...suggested, ...(recallWatched(identity) ?? [])]);
  showTabs(() => shareForm.refresh());
}

run().catch((error: unknown) => {
  const text = `The console could not start. ${messageOf(error)}`;
  document.querySelector('main')!.prepend(element('p', { className: 'panel error', role: 'alert' }, text));
});
