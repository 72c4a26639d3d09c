import { type Agent, fromGeolocation, type Publication, type PublishContent } from '../../index.js';
import { activitiesOf } from '../../pidf/index.js';
import { activitiesText } from '../activity-text.js';
import { byId, setText } from '../dom.js';
import { messageOf, onSubmit, showError } from '../feedback.js';
import type { LiveMap } from '../map/live-map.js';
import { notesOf } from '../notes.js';
import { addressText, shapeText } from '../place-text.js';
import { devicePosition } from './device-position.js';
import type { Seal, SealForm } from './seal-form.js';
import type { ShareForm } from './share-form.js';

const STATUS = {
  off: 'You are not sharing a location',
  starting: 'Starting to share…',
  on: 'You are sharing',
  statusOnly: 'You are sharing, with no location',
  stopping: 'Stopping as soon as the server answers…',
};
const NO_RECIPIENT = 'Nobody else can see your location yet. Approve people under Watchers.';
const YOU = 'you';
/** Short, since a page that is killed cannot withdraw. */
const EXPIRES = '10m';

/** The user's own publication. */
export class Sharing {
  readonly #agent: Agent;
  readonly #form: ShareForm;
  readonly #sealForm: SealForm;
  readonly #map: LiveMap;
  #publication?: Publication;
  #seal?: Seal;
  #stopped = new AbortController();
  #following?: AbortController;

  constructor(agent: Agent, form: ShareForm, sealForm: SealForm, map: LiveMap) {
    this.#agent = agent;
    this.#form = form;
    this.#sealForm = sealForm;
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
    const seal = await this.#sealForm.seal();
    const followed = this.#following;
    followed?.abort();
    this.#following = undefined;
    try {
      // A publication keeps its sealer. The old one goes first, so that it cannot stay up if the new one fails.
      if (this.#publication && seal !== this.#seal) await this.#withdraw(this.#publication);
      const place = location ?? fromGeolocation(await devicePosition(signal, followed !== undefined));
      await this.#send({ ...terms, location: place }, seal, signal);
    } catch (error) {
      if (followed && this.#publication && !signal.aborted) this.#giveUp(error);
      throw error;
    }
    if (location) return;
    this.#following = new AbortController();
    this.#publication
      ?.follow(navigator.geolocation, { signal: this.#following.signal })
      .catch((error: unknown) => this.#giveUp(error));
  }

  async #send(content: PublishContent, seal: Seal, signal: AbortSignal): Promise<void> {
    this.#seal = seal;
    if (this.#publication) await this.#publication.update(content);
    else this.#adopt(await this.#agent.publish({ ...content, sealer: seal.sealer, expires: EXPIRES, signal }));
  }

  /** A position that is no longer followed would be renewed for ever, as if it were still true. */
  #giveUp(error: unknown): void {
    this.#stop();
    showError(this.#form.root, messageOf(error));
  }

  async #withdraw(publication: Publication): Promise<void> {
    await publication.withdraw();
    await publication.ended;
    this.#show('starting');
  }

  #adopt(publication: Publication): void {
    this.#publication = publication;
    this.#show('on');
    publication.onPublished(() => this.#show(this.#stopped.signal.aborted ? 'stopping' : 'on'));
    void publication.ended.then((error) => {
      this.#publication = this.#following = undefined;
      this.#show('off');
      if (error) showError(this.#form.root, error.message);
    });
  }

  #stop(): void {
    if (document.activeElement === byId('stop-sharing')) byId('share-submit').focus();
    this.#stopped.abort();
    this.#show(this.#publication ? 'stopping' : 'off');
  }

  #show(state: Exclude<keyof typeof STATUS, 'statusOnly'>): void {
    const { presence, warnings = [] } = this.#publication ?? {};
    const locations = presence?.locations ?? [];
    const places = locations.flatMap((location) =>
      [addressText(location) ?? [], location.shapes.map(shapeText)].flat(),
    );
    const notices = warnings.map(({ code, message }) => (code === 'no-recipient' ? NO_RECIPIENT : message));
    setText(byId('share-status'), STATUS[state === 'on' && locations.length === 0 ? 'statusOnly' : state]);
    const activities = presence && activitiesText(activitiesOf(presence));
    setText(byId('shared-location'), [activities, ...places].filter(Boolean).join('; '));
    setText(byId('shared-note'), presence ? notesOf(presence).join(' ') : '');
    setText(byId('shared-with'), presence ? this.#seal!.audience : '');
    setText(byId('share-notice'), notices.join(' '));
    this.#form.setSharing(state === 'on');
    byId('stop-sharing').hidden = state === 'off' || state === 'stopping';
    byId('sharing-badge').hidden = !presence;
    this.#map.draw(YOU, locations, { name: 'You', hue: 'you', onSelect: () => byId('share-tab').click() });
  }
}
