import type { PresenceEvent, ReceivedLocation, RejectedEvent, StateEvent } from '../../index.js';
import { activitiesText } from '../activity-text.js';
import { age, countdown } from '../countdown.js';
import { element, fill } from '../dom.js';
import { withoutScheme } from '../names.js';
import { notesOf } from '../notes.js';
import { addressText, shapeText } from '../place-text.js';

/** What a presence event says besides its locations, which only the watch may hold. */
export interface Summary extends Pick<PresenceEvent, 'signature' | 'signer' | 'encrypted'> {
  readonly online: boolean;
  /** In words; empty if there are none. */
  readonly activities: string;
  readonly notes: readonly string[];
}

export interface Known {
  state?: StateEvent;
  summary?: Summary;
  rejected?: RejectedEvent;
  /** Whether the last location went because its deadline came. */
  expired?: boolean;
}

const NEEDS_KEY = 'This location is encrypted. To read it, add your key under Keys.';
const REJECTIONS: Partial<Record<string, string>> = {
  'unsealer-required': NEEDS_KEY,
  'not-a-recipient': NEEDS_KEY,
  // The library's messages for these name options that the console does not have.
  'untrusted-signer': 'An update was refused. No CA under Keys vouches for its signer.',
  'signer-mismatch': 'An update was refused. It is signed by someone else.',
  'signer-unknown': 'An update was refused. It does not carry its signer’s certificate.',
  'legacy-algorithm': 'An update was refused. It is sealed in a way that is no longer safe.',
};

export function summarize(event: PresenceEvent): Summary {
  const { holders, activities, signature, signer, encrypted } = event;
  const online = holders.some(({ basic }) => basic === 'open');
  return { online, activities: activitiesText(activities), notes: notesOf(event), signature, signer, encrypted };
}

/** Where a person stands, in words that name no place. */
export function statusOf({ state, summary, rejected, expired }: Known, located: boolean): string {
  if (state?.state === 'pending') return 'Waiting for their approval';
  if (state?.state === 'terminated') {
    if (state.status === 403 || state.reason === 'rejected') return 'Does not let you watch';
    if (state.status === 404) return 'The server knows nobody by this address';
    return state.message ?? 'The server ended this watch';
  }
  if (state?.state === 'retrying') return located ? 'Reconnecting; last known location' : 'Reconnecting…';
  if (located) return 'Sharing a location';
  if (expired) return 'Their location has expired';
  if (rejected) return 'Their location cannot be shown';
  if (!summary) return 'Asking…';
  return summary.online ? 'Online, but shares no location with you' : 'Offline';
}

const line = (className: string, text: string): HTMLElement => element('p', { className, dir: 'auto' }, text);
const chip = (kind: string, text: string, title = ''): HTMLElement =>
  element('span', { className: `chip ${kind}`, title }, text);

function sealChips({ signature, signer, encrypted }: Summary): (HTMLElement | false | undefined)[] {
  return [
    signer && chip('good', `Signed by ${withoutScheme(signer.name)}`, `Certified by ${signer.issuer}`),
    signature === 'unverified' && chip('warning', 'Signer unknown: add their CA under Keys'),
    encrypted && chip('good', 'Encrypted'),
  ];
}

function locationBlock(location: ReceivedLocation, summary: Summary | undefined): HTMLElement {
  const { shapes, rules, timestamp } = location;
  const address = addressText(location);
  return element(
    'div',
    { className: 'location' },
    address && line('address', address),
    ...shapes.map((shape) => line('position', shapeText(shape))),
    address && shapes.length === 0 && line('position', 'An address only, so it is not on the map'),
    rules.noteWell && line('position', `Their terms: ${rules.noteWell.text}`),
    element(
      'p',
      { className: 'chips' },
      timestamp ? age(timestamp) : chip('', 'Age unknown'),
      countdown(rules.retentionExpiry),
      chip('', rules.retransmissionAllowed ? 'May be passed on' : 'Do not pass on'),
      ...(summary ? sealChips(summary) : []),
    ),
  );
}

/** One watched person in the list. Its buttons outlive each update, so the focus stays where it is. */
export class PersonCard {
  readonly root: HTMLLIElement;
  readonly showButton: HTMLButtonElement;
  readonly removeButton: HTMLButtonElement;
  readonly #status = element('p', { className: 'status' });
  readonly #activities = element('span', { className: 'chip activity' });
  readonly #details = element('div', { className: 'details' });

  constructor(name: string, hue: string) {
    this.showButton = element('button', { className: 'quiet', ariaLabel: `Show ${name} on the map` }, 'Show');
    this.removeButton = element('button', { className: 'quiet icon', title: `Stop watching ${name}` }, '×');
    this.removeButton.ariaLabel = this.removeButton.title;
    const avatar = element('span', { className: 'avatar', ariaHidden: 'true' }, /./u.exec(name)?.[0]);
    const heading = element('div', { className: 'heading' }, element('h2', {}, name), this.#activities);
    const title = element('div', { className: 'grow' }, heading, this.#status);
    const head = element('div', { className: 'row' }, avatar, title, this.showButton, this.removeButton);
    this.root = element('li', { className: `card ${hue}`, ariaLabel: name, tabIndex: -1 }, head, this.#details);
  }

  show(known: Known, locations: readonly ReceivedLocation[]): void {
    const { summary, rejected } = known;
    this.root.classList.toggle('located', locations.length > 0);
    this.showButton.hidden = !locations.some(({ shapes }) => shapes.length > 0);
    this.#status.textContent = statusOf(known, locations.length > 0);
    this.#activities.textContent = summary?.activities ?? '';
    fill(
      this.#details,
      ...(summary?.notes ?? []).map((note) => line('note', note)),
      ...locations.map((location) => locationBlock(location, summary)),
      summary && locations.length === 0 && element('p', { className: 'chips' }, ...sealChips(summary)),
      rejected && line('notice', REJECTIONS[rejected.code] ?? `An update was refused. ${rejected.message}`),
    );
  }
}
