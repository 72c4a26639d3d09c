import { createHash } from 'node:crypto';
import type { Clock } from '../../base/clock.js';
import { hasCode } from '../../base/errors.js';
import { serverUrl } from '../../emergency/lost/client.js';
import { exchange, within } from '../../emergency/lost/http.js';
import { isServerName, LOST } from '../../emergency/lost/model.js';
import { writePath } from '../../emergency/lost/requests.js';
import { readPath } from '../../emergency/lost/responses.js';
import { attribute, childElements, element, type XmlElement } from '../../xml/tree.js';
import { writeResponse } from './mapping-and-validation.js';
import { refuse } from './query.js';

/** Shorter than a client's usual 10 s, so that it hears `serverTimeout`. */
const TIMEOUT_MS = 5000;
const MAX_HOPS = 16;

/** The query as it came, extensions included, with this path in the place that the schema gives it. */
function withPath(query: XmlElement, path: readonly string[]): XmlElement {
  const own = (name: string): XmlElement[] => childElements(query, LOST, name);
  const known = [...own('location'), ...own('service')];
  const extensions = childElements(query).filter(
    ({ namespace, name }) => namespace !== LOST || !['location', 'service', 'path'].includes(name),
  );
  return { ...query, children: [...known, writePath(path), ...extensions] };
}

/** The server that knows the places outside our boundaries (RFC 5222 §8.3.3). */
export class Parent {
  /** A name for a server under this parent that has been given none. Servers in one chain must not share a name. */
  readonly childName: string;
  readonly #url: URL;
  readonly #name: string;
  readonly #clock: Clock;

  constructor(url: string, clock: Clock) {
    this.#url = serverUrl(url);
    this.#name = this.#url.hostname.replace(/^localhost$/, '127.0.0.1');
    this.#clock = clock;
    this.childName = `lost-${createHash('sha256').update(this.#url.href).digest('hex').slice(0, 8)}.localhost`;
  }

  /** The parent's own answer if the query allows recursion, and else a redirect to it. */
  async refer(query: XmlElement, source: string, isRecursive: boolean): Promise<string> {
    const path = readPath(query).filter(isServerName);
    if (path.includes(source) || path.length >= MAX_HOPS) {
      refuse('loop', `The query came back to ${source}, or has passed ${MAX_HOPS} servers.`);
    }
    if (isRecursive) return this.#recurse(withPath(query, [...path, source]));
    if (!isServerName(this.#name)) {
      refuse('notFound', 'The place is outside this area, and the parent has no domain name. Ask recursively.');
    }
    const message = 'The place is outside the area of this server.';
    return writeResponse(element(LOST, 'redirect', { target: this.#name, source, message, 'xml:lang': 'en' }));
  }

  async #recurse(query: XmlElement): Promise<string> {
    const { root, text } = await within({ clock: this.#clock, timeoutMs: TIMEOUT_MS }, (signal) =>
      exchange(fetch, this.#url, writeResponse(query), signal),
    ).catch((error: unknown) =>
      hasCode(error, 'lost-timeout') || hasCode(error, 'lost-unreachable')
        ? refuse('serverTimeout', `The parent server, ${this.#name}, gave no answer.`)
        : refuse('serverError', `The answer of the parent server, ${this.#name}, is not LoST.`),
    );
    if (root.namespace !== LOST || ![`${query.name}Response`, 'errors', 'redirect'].includes(root.name)) {
      refuse('serverError', `The parent server, ${this.#name}, did not answer ${query.name}.`);
    }
    if (root.name === 'redirect' && readPath(query).includes(attribute(root, 'target')?.trim() ?? '')) {
      refuse('loop', `The parent server, ${this.#name}, redirects to a server that has been asked.`);
    }
    // Word for word, since extensions and validation may use prefixes in their text. Only its encoding may have changed.
    return text.replace(/^\s*<\?xml\s[^>]*>/, '<?xml version="1.0" encoding="UTF-8"?>');
  }
}
