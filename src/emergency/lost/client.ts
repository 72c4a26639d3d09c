// lost/ is the LoST client (RFC 5222), starting here, with the model that the LoST server in routing/ shares.
import { type Clock, systemClock } from '../../base/clock.js';
import { type Duration, parseDuration } from '../../base/duration.js';
import { GeopresenceError } from '../../base/errors.js';
import { attribute, type XmlElement } from '../../xml/tree.js';
import { SOS } from '../service-urn.js';
import { MappingCache } from './cache.js';
import { type LostFetch, exchange, within } from './http.js';
import {
  type FindServiceResponse,
  isServerName,
  type ListServicesResponse,
  LOST,
  LostError,
  type LostLocation,
  type ServiceBoundaryReference,
  type ServiceBoundaryResponse,
} from './model.js';
import { type LostRequest, writeRequest } from './requests.js';
import {
  malformedResponse,
  readExceptions,
  readFindServiceResponse,
  readListServicesResponse,
  readPath,
  readServiceBoundaryResponse,
} from './responses.js';

export interface LostClientOptions {
  /** For a whole query, redirects included. The default is `10s`. */
  readonly timeout?: Duration;
  /** The default is 5. */
  readonly maxRedirects?: number;
  /** Replaces the global `fetch`. On Node, `tlsFetch` of `geopresence/routing` adds a client certificate. */
  readonly fetch?: LostFetch;
  /**
   * The URL of a server that an answer names; `resolveLostServer` of `geopresence/routing` asks the DNS. With no URL,
   * the name replaces the host in the current one. Throw to refuse a server.
   */
  readonly resolve?: (name: string) => string | undefined | Promise<string | undefined>;
  readonly clock?: Clock;
}

export interface LostQueryOptions {
  /** A service URN. */
  readonly service?: string;
  /** Whether the server should ask other servers itself rather than redirect. The default is true. */
  readonly recursive?: boolean;
  readonly signal?: AbortSignal;
}

export interface FindServiceOptions extends LostQueryOptions {
  readonly validateLocation?: boolean;
  readonly serviceBoundary?: 'reference' | 'value';
}

export function serverUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  const message = 'A LoST server has a URL like https://lost.example.com/lost, with no user name or password.';
  throw new GeopresenceError('invalid-lost-url', message);
}

/**
 * Asks a LoST server (RFC 5222) where calls from a place should go. A refusal is a {@link LostError}.
 *
 * @example
 * const { mappings } = await new LostClient('https://lost.example.com/lost').findService(point(48.2082, 16.3738));
 */
export class LostClient {
  readonly #url: URL;
  readonly #options: LostClientOptions;
  readonly #clock: Clock;
  readonly #timeoutMs: number;
  readonly #cache = new MappingCache();
  /** Where each server that has answered was reached, by the name it gave itself. */
  readonly #servers = new Map<string, URL>();

  constructor(url: string, options: LostClientOptions = {}) {
    this.#url = serverUrl(url);
    this.#options = options;
    this.#clock = options.clock ?? systemClock;
    this.#timeoutMs = parseDuration(options.timeout ?? '10s');
  }

  /** The service defaults to `urn:service:sos`. An answer is reused for the same query until it expires. */
  async findService(location: LostLocation, options: FindServiceOptions = {}): Promise<FindServiceResponse> {
    const { service = SOS, recursive = true, serviceBoundary, validateLocation, signal } = options;
    const attributes = {
      recursive: String(recursive),
      serviceBoundary,
      validateLocation: validateLocation?.toString(),
    };
    const request: LostRequest = { name: 'findService', attributes, location, service };
    const query = writeRequest(request, []);
    const cached = this.#cache.get(query, this.#clock.now());
    if (cached) return cached;
    const response = readFindServiceResponse(await this.#ask(request, signal));
    this.#cache.set(query, response, this.#clock.now());
    return response;
  }

  /** The top-level services that the server knows, or the children of `service`. */
  async listServices(options: Omit<LostQueryOptions, 'recursive'> = {}): Promise<ListServicesResponse> {
    return readListServicesResponse(
      await this.#ask({ name: 'listServices', service: options.service }, options.signal),
    );
  }

  async listServicesByLocation(location: LostLocation, options: LostQueryOptions = {}): Promise<ListServicesResponse> {
    const { service, recursive = true, signal } = options;
    const attributes = { recursive: String(recursive) };
    return readListServicesResponse(
      await this.#ask({ name: 'listServicesByLocation', attributes, location, service }, signal),
    );
  }

  async getServiceBoundary(
    { source, key }: ServiceBoundaryReference,
    { signal }: Pick<LostQueryOptions, 'signal'> = {},
  ): Promise<ServiceBoundaryResponse> {
    return readServiceBoundaryResponse(
      await this.#ask({ name: 'getServiceBoundary', attributes: { key } }, signal, source),
    );
  }

  #ask(request: LostRequest, signal?: AbortSignal, server?: string): Promise<XmlElement> {
    const { fetch: send = fetch, maxRedirects = 5 } = this.#options;
    return within({ clock: this.#clock, timeoutMs: this.#timeoutMs, signal }, async (deadline) => {
      let url = server ? (this.#servers.get(server) ?? (await this.#locate(server, this.#url))) : this.#url;
      const visited: string[] = [];
      const path: string[] = [];
      for (;;) {
        const { root } = await exchange(send, url, writeRequest(request, path), deadline);
        if (root.namespace !== LOST || root.name !== 'redirect') {
          const name = readPath(root)[path.length];
          if (name) this.#servers.set(name, url);
          return expected(root, `${request.name}Response`);
        }
        visited.push(url.href);
        path.push(...[attribute(root, 'source')?.trim() ?? ''].filter(isServerName));
        url = await this.#locate(attribute(root, 'target')?.trim() ?? '', url);
        if (visited.includes(url.href) || visited.length > maxRedirects) {
          const trail = [...visited, url.href].map((each) => new URL(each).host).join(' > ');
          throw new GeopresenceError('lost-redirect-loop', `The redirects loop or exceed ${maxRedirects}: ${trail}.`);
        }
      }
    });
  }

  async #locate(name: string, from: URL): Promise<URL> {
    if (!isServerName(name)) throw malformedResponse('it names a server by something that is not a domain name.');
    const sibling = `${from.protocol}//${name}${from.port && `:${from.port}`}${from.pathname}`;
    const url = serverUrl((await this.#options.resolve?.(name)) ?? sibling);
    if (from.protocol === 'http:' || url.protocol === 'https:') return url;
    throw new GeopresenceError(
      'lost-insecure-redirect',
      `${name} offers no HTTPS, so the location was not sent to it.`,
    );
  }
}

function expected(root: XmlElement, name: string): XmlElement {
  if (root.namespace === LOST && root.name === name) return root;
  if (root.namespace !== LOST || root.name !== 'errors') throw malformedResponse(`<${root.name}> is not <${name}>.`);
  const [first = { kind: 'internalError' }, ...others] = readExceptions(root).slice(0, 20);
  throw new LostError(first, ...others);
}
