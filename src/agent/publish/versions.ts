import { defer, type Deferred } from '../deferred.js';
import { type ComposedDocument, withoutExpired } from './compose-document.js';

interface Version {
  composed: ComposedDocument;
  /** Shared by the caller who asked for this content and by those whose content it replaced before that was sent. */
  accepted: Deferred;
}

/** A publication's content in three stages: accepted by the server, on its way there, and waiting to follow. */
export class Versions {
  #current?: Version;
  #sending?: Version;
  #next?: Version;

  get latest(): ComposedDocument | undefined {
    return (this.#next ?? this.#sending ?? this.#current)?.composed;
  }

  get wasAccepted(): boolean {
    return this.#current !== undefined;
  }

  /** An `update` is on its way for the first time, and a `renewal` has been accepted before. */
  get inFlight(): 'update' | 'renewal' | undefined {
    return this.#sending && (this.#sending === this.#current ? 'renewal' : 'update');
  }

  /** Replaces whatever waits. Resolves when the server has accepted this content or a later one. */
  queue(composed: ComposedDocument): Promise<void> {
    this.#next = { composed, accepted: this.#next?.accepted ?? defer() };
    return this.#next.accepted.promise;
  }

  /** Takes the newest content for a request, less the locations that have expired by now. */
  send(now: number): ComposedDocument {
    const version = (this.#sending = this.#next ?? this.#current!);
    this.#next = undefined;
    return (version.composed = withoutExpired(version.composed, now));
  }

  /** Changes the content at every stage, with no request. */
  amend(change: (composed: ComposedDocument) => ComposedDocument): void {
    for (const version of [this.#current, this.#sending, this.#next])
      if (version) version.composed = change(version.composed);
  }

  /** The server has what was in flight. */
  accept(): void {
    this.#current = this.#sending!;
    this.#sending = undefined;
    this.#current.accepted.resolve();
  }

  /** What was in flight did not arrive. It waits again, unless later content has come, which then answers for it. */
  takeBack(): void {
    const version = this.#sending;
    this.#sending = undefined;
    if (!version || version === this.#current) return;
    if (this.#next) version.accepted.resolve(this.#next.accepted.promise);
    else this.#next = version;
  }

  /** Rejects the promise of the update in flight, if there is one. The content itself can still be taken back. */
  report(error: Error): void {
    if (!this.#sending || this.#sending === this.#current) return;
    this.#sending.accepted.reject(error);
    this.#sending.accepted = defer();
  }

  /** Forgets the update in flight, which the server has refused for good. */
  drop(error: Error): void {
    this.#sending?.accepted.reject(error);
    this.#sending = undefined;
  }

  /** Forgets all content, and rejects every promise that is still pending. */
  clear(error: Error): void {
    for (const version of [this.#sending, this.#next]) version?.accepted.reject(error);
    this.#current = this.#sending = this.#next = undefined;
  }
}
