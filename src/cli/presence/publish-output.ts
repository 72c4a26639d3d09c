import type { Agent } from '../../agent/agent.js';
import type { Publication } from '../../agent/publish/publication.js';
import { readableAddress } from '../../base/address.js';
import { oneLine } from '../../base/printable.js';
import { activitiesOf } from '../../pidf/activities.js';
import { print, shellWord, tell } from '../terminal.js';
import { activitiesInWords, locationLine } from './location-line.js';

/** Prints the publication now and whenever it changes. A renewal that says nothing new is not printed. */
export function reportPublication(publication: Publication, identity: string): void {
  let last: string | undefined;
  let warned = new Set<string>();
  const report = (): void => {
    const { presence, warnings } = publication;
    const said = JSON.stringify(presence.locations.map(({ shapes, civic }) => [shapes, civic]));
    if (said !== last) {
      const say = (place: string): void =>
        print(oneLine(`published ${identity}: ${[...activitiesInWords(activitiesOf(presence)), place].join(', ')}`));
      for (const each of presence.locations) say(locationLine(each, Date.now()));
      if (presence.locations.length === 0) say(`no location${last ? ', since its deadline has passed' : ''}`);
    }
    for (const { code, message } of warnings.filter((each) => !warned.has(each.code))) {
      tell(oneLine(`warning: ${message} [${code}]`));
      if (code === 'no-recipient') tell(noRecipientHint(shellWord(identity)));
    }
    [last, warned] = [said, new Set(warnings.map(({ code }) => code))];
  };
  report();
  publication.onPublished(report);
}

const noRecipientHint = (identity: string): string =>
  `hint: a location goes only to those you allow. To let Bob see it:
  geopresence allow sip:bob@example.com --as ${identity}
On a server with no users, --allow-retransmission lets every watcher see it and pass it on.`;

/** Prints who starts watching and who waits for approval, until the agent closes. Some servers do not tell. */
export async function reportWatchers(agent: Agent): Promise<void> {
  let known = new Set<string>();
  for await (const event of agent.watchers()) {
    if (event.type !== 'watchers') continue;
    const lines = new Set(
      event.watchers.map(({ uri, status }) => {
        if (status === 'active') return `${readableAddress(uri)} is watching`;
        const command = `geopresence allow ${shellWord(uri)} --as ${shellWord(agent.identity)}`;
        return `${readableAddress(uri)} is pending, waiting for your approval: ${command}`;
      }),
    );
    for (const line of lines) if (!known.has(line)) print(oneLine(line));
    known = lines;
  }
}
