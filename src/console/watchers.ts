import { type AccessRules, type Agent, GeopresenceError, type Grant, type Watcher } from '../index.js';
import { canonicalAddress, describeRule, permissionFor, type Rule, type Ruleset } from '../privacy/index.js';
import { byId, field, setText } from './dom.js';
import { announce, messageOf, onSubmit, showError } from './feedback.js';
import { domainOf, sameAddress, shortName, uriFor, withoutScheme } from './names.js';
import { type Standing, WatcherCard } from './watcher-card.js';

/** A rule for one person can be changed here. Those for groups are only shown. */
const isPerson = (who: string): boolean => /^(sips?|pres|tel):[^\s*]+$/.test(who);

/** One card for each person, however they are spelt. */
const keyOf = (who: string): string => (isPerson(who) ? canonicalAddress(who) : who);

function ruleText(rule: Rule): string {
  const { grants, when } = describeRule(rule, Date.now());
  return when ? `${grants}, ${when}` : grants;
}

/** The Watchers panel: those who watch or ask to, and those whom a rule names. */
export class Watchers {
  readonly #agent: Agent;
  readonly #rules: AccessRules;
  readonly #onApproved: () => void;
  readonly #form = byId<HTMLFormElement>('watcher-form');
  readonly #cards = new Map<string, WatcherCard>();
  /** Typed in by the user, and perhaps not decided yet. */
  readonly #added = new Set<string>();
  #watchers: readonly Watcher[] = [];
  #ruleset: Ruleset = { rules: [] };

  constructor(agent: Agent, rules: AccessRules, onApproved: () => void) {
    this.#agent = agent;
    this.#rules = rules;
    this.#onApproved = onApproved;
    const input = field(this.#form, 'watcher');
    onSubmit(this.#form, () => {
      const uri = uriFor(input.value, domainOf(agent.identity));
      if (!isPerson(uri)) throw new GeopresenceError('invalid-watcher', 'Name one person, like alice@example.com.');
      this.#added.add(keyOf(uri));
      this.#show();
      this.#cards.get(keyOf(uri))?.precision.focus();
      input.value = '';
    });
    // Rules may have been changed elsewhere, and nothing announces that.
    byId('watchers-tab').addEventListener('focus', () => void this.#reload());
  }

  async follow(): Promise<void> {
    for await (const event of this.#agent.watchers()) {
      if (event.type !== 'watchers') {
        if (event.message) showError(this.#form, event.message);
        continue;
      }
      const known = new Set(this.#watchers.map(({ uri }) => uri));
      this.#watchers = event.watchers.filter(({ uri }) => !sameAddress(uri, this.#agent.identity));
      for (const { uri, status } of this.#watchers) {
        if (status !== 'active' && !known.has(uri)) announce(`${withoutScheme(uri)} asks to see you.`);
      }
      await this.#reload();
    }
  }

  async #reload(): Promise<void> {
    try {
      this.#ruleset = await this.#rules.get();
      showError(this.#form, '');
    } catch (error) {
      showError(this.#form, messageOf(error));
    }
    this.#show();
  }

  async #decide(watcher: string, grant: Grant | undefined): Promise<void> {
    this.#ruleset = await (grant ? this.#rules.allow(watcher, grant) : this.#rules.deny(watcher));
    this.#show();
    announce(`${withoutScheme(watcher)} is ${grant ? 'approved' : 'denied'}.`);
    if (grant) this.#onApproved();
  }

  #standings(): Map<string, Standing> {
    const standings = new Map<string, Standing>();
    const ruleset = this.#ruleset;
    for (const { uri, status } of this.#watchers) {
      const request = { presentity: this.#agent.identity, watcher: uri, ruleset, now: Date.now() };
      const { basis, handling, ...transformations } = permissionFor({ ...request, defaultAccess: 'pending' });
      const grants = basis === 'rules' ? ruleText({ id: '', conditions: [], handling, transformations }) : undefined;
      standings.set(keyOf(uri), { activity: status === 'active' ? 'watching' : 'asking', grants });
    }
    const named = new Map<string, Rule[]>([...this.#added].map((who) => [who, []]));
    for (const rule of ruleset.rules) {
      const who = keyOf(describeRule(rule).who);
      named.set(who, [...(named.get(who) ?? []), rule]);
    }
    for (const [who, rules] of named) {
      const known = standings.get(who) ?? { activity: 'absent' };
      const denied = rules.every(({ handling }) => handling === 'block');
      standings.set(who, rules.length > 0 ? { ...known, grants: rules.map(ruleText).join('. And: '), denied } : known);
    }
    return standings;
  }

  /** Cards stay where they are, so that none slides under a click that was meant for another. */
  #show(): void {
    const standings = this.#standings();
    for (const [who, card] of this.#cards) {
      if (standings.has(who)) continue;
      card.root.remove();
      this.#cards.delete(who);
    }
    for (const [who, standing] of standings) (this.#cards.get(who) ?? this.#addCard(who)).show(standing);
    const asking = [...standings.values()].filter(({ activity }) => activity === 'asking').length;
    setText(byId('waiting-badge'), String(asking));
    byId('waiting-badge').hidden = asking === 0;
    document.title = asking > 0 ? `(${asking}) geopresence` : 'geopresence';
  }

  #addCard(who: string): WatcherCard {
    const card = isPerson(who)
      ? new WatcherCard(shortName(who, domainOf(this.#agent.identity)), (grant) => this.#decide(who, grant))
      : new WatcherCard(who);
    this.#cards.set(who, card);
    byId('watcher-list').append(card.root);
    return card;
  }
}
