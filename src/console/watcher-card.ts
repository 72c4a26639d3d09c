import type { Grant } from '../index.js';
import { describeRule, withGrant } from '../privacy/index.js';
import { element, setText } from './dom.js';
import { onSubmit } from './feedback.js';

export interface Standing {
  readonly activity: 'asking' | 'watching' | 'absent';
  /** What the rules that name them give, in `describeRule`'s words. */
  readonly grants?: string;
  readonly denied?: boolean;
}

const CHOICES: readonly (readonly [label: string, grant: Grant])[] = [
  ['My exact location', {}],
  ['Within 500 m, and my city', { radius: 500, precision: 'city' }],
  ['Within 5 km, and my city', { radius: 5000, precision: 'city' }],
  ['Within 50 km, and my region', { radius: 50_000, precision: 'region' }],
  ['Only my address, to the building', { precision: 'building' }],
  ['Only the city of my address', { precision: 'city' }],
  ['Only the country of my address', { precision: 'country' }],
  ['Only that I am online', { precision: 'none' }],
];
/** A hasty click on Approve should not give away the exact place. */
const FIRST_OFFER = 1;
const ACTIVITIES = { asking: 'Asks to see you', watching: 'Watching you now', absent: 'Not watching now' };

const wordsFor = (grant: Grant): string => describeRule(withGrant(undefined, '*@example.com', grant).rules[0]!).grants;

/** One watcher, with the means to decide. `decide` gets no grant for a denial; without it the card only informs. */
export class WatcherCard {
  readonly root: HTMLLIElement;
  readonly precision = element('select', {}, ...CHOICES.map(([label]) => element('option', {}, label)));
  readonly #status = element('p', { className: 'status' });
  readonly #grants = element('p', { className: 'grants' });
  readonly #approve = element('button', { className: 'primary' });
  readonly #deny = element('button', { className: 'danger' }, 'Deny');

  constructor(name: string, decide?: (grant?: Grant) => Promise<void>) {
    const form = element(
      'form',
      { className: 'inline' },
      element('label', { className: 'whole' }, 'Let them see', this.precision),
      this.#approve,
      this.#deny,
      element('p', { className: 'error', role: 'alert' }),
    );
    onSubmit(form, (button) => decide?.(button === this.#deny ? undefined : CHOICES[this.precision.selectedIndex]![1]));
    this.precision.selectedIndex = FIRST_OFFER;
    const parts = [element('h2', {}, name), decide && this.#status, this.#grants, decide && form];
    this.root = element('li', { className: 'card', ariaLabel: name }, ...parts);
  }

  show({ activity, grants, denied }: Standing): void {
    this.root.classList.toggle('asking', activity === 'asking');
    setText(this.#status, ACTIVITIES[activity]);
    setText(this.#approve, grants && !denied ? 'Change' : 'Approve');
    const unruled = activity === 'watching' ? 'No rule names them, so the server’s default applies.' : '';
    const text = grants ? `Your rule: ${grants}` : unruled;
    // A choice that the user is in the middle of making stays, unless the rule itself has changed.
    if (text === this.#grants.textContent) return;
    this.#grants.textContent = text;
    const current = CHOICES.findIndex(([, grant]) => wordsFor(grant) === grants);
    if (current >= 0) this.precision.selectedIndex = current;
  }
}
