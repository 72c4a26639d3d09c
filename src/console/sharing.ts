import { type Agent, fromGeolocation, type Publication } from '../index.js';
import { devicePosition } from './device-position.js';
import { byId, setText } from './dom.js';
import { messageOf, onSubmit, showError } from './feedback.js';
import type { LiveMap } from './map/live-map.js';
import { addressText, shapeText } from './place-text.js';
import type { ShareForm } from './share-form.js';

const STATUS = {
  off: 'You are not sharing a location',
  starting: 'Starting to share…',
  on: 'You are sharing',
  stopping: 'Stopping as soon as the server answers…',
};
const NO_RECIPIENT = 'Nobody else can see it yet. Approve people under Watchers.';
const YOU = 'you';
/** Short, since a page that is killed cannot withdraw. */
const EXPIRES = '10m';

/** The user's own publication. */
export class Sharing {
  readonly #agent: Agent;
  readonly #form: ShareForm;
  readonly #map: LiveMap;
  #publication?: Publication;
  #stopped = new AbortController();
  #following = new AbortController();

  constructor(agent: Agent, form: ShareForm, map: LiveMap) {
    this.#agent = agent;
    this.#form = form;
    this.#map = map;
    onSubmit(form.root, () => this.#submit());
    byId('stop-sharing').addEventListener('click', () => this.#stop());
  }

  clearNotice(): void {
    setText(byId('share-notice'), '');
  }

  async #submit(): Promise<void> {
    // A new publication must not be mixed up with one that is still being withdrawn.
    if (this.#stopped.signal.aborted) await this.#publication?.ended;
    if (!this.#publication) {
      this.#stopped = new AbortController();
      this.#show('starting');
    }
    const { signal } = this.#stopped;
    try {
      await this.#publish(signal);
      this.#form.eraseDraft();
      byId('share-state').scrollIntoView({ block: 'nearest' });
    } catch (error) {
      if (!this.#publication) this.#show('off');
      if (!signal.aborted) throw error;
    }
  }

  async #publish(signal: AbortSignal): Promise<void> {
    const { location, terms } = this.#form;
    const content = { ...terms, location: location ?? fromGeolocation(await devicePosition(signal)) };
    this.#following.abort();
    if (this.#publication) await this.#publication.update(content);
    else this.#adopt(await this.#agent.publish({ ...content, expires: EXPIRES, signal }));
    if (location) return;
    this.#following = new AbortController();
    this.#publication?.follow(navigator.geolocation, { signal: this.#following.signal }).catch((error: unknown) => {
      // Otherwise the last position would be renewed for ever, as if it were still true.
      this.#stop();
      showError(this.#form.root, messageOf(error));
    });
  }

  #adopt(publication: Publication): void {
    this.#publication = publication;
    this.#show('on');
    publication.onPublished(() => this.#show(this.#stopped.signal.aborted ? 'stopping' : 'on'));
    void publication.ended.then((error) => {
      this.#publication = undefined;
      this.#show('off');
      if (error) showError(this.#form.root, error.message);
    });
  }

  #stop(): void {
    if (document.activeElement === byId('stop-sharing')) byId('share-submit').focus();
    this.#stopped.abort();
    this.#show(this.#publication ? 'stopping' : 'off');
  }

  #show(state: keyof typeof STATUS): void {
    const { presence, warnings = [] } = this.#publication ?? {};
    const locations = presence?.locations ?? [];
    const places = locations.flatMap((location) =>
      [addressText(location) ?? [], location.shapes.map(shapeText)].flat(),
    );
    const notices = warnings.map(({ code, message }) => (code === 'no-recipient' ? NO_RECIPIENT : message));
    setText(byId('share-status'), STATUS[state]);
    setText(byId('shared-location'), places.join('; '));
    setText(byId('share-notice'), notices.join(' '));
    setText(byId('share-submit'), state === 'on' ? 'Update what I share' : 'Share my location');
    byId('stop-sharing').hidden = state === 'off' || state === 'stopping';
    byId('sharing-badge').hidden = !presence;
    this.#map.draw(YOU, locations, { name: 'You', hue: 'you', onSelect: () => byId('share-tab').click() });
  }
}
