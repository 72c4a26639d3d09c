import { createHash } from 'node:crypto';
import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import { isGeodetic, isServerName, LOST, LostError } from '../../emergency/lost/model.js';
import { writePath } from '../../emergency/lost/requests.js';
import { readPath } from '../../emergency/lost/responses.js';
import { parseServiceUrn, SOS } from '../../emergency/service-urn.js';
import { writeDateTime } from '../../xml/date-time.js';
import { attribute, element, type XmlElement } from '../../xml/tree.js';
import type { Boundary } from '../boundary.js';
import type { AddressIndex } from '../indexes/addresses.js';
import type { BoundaryIndex, BoundaryMatch } from '../indexes/boundaries.js';
import {
  boundaryElement,
  exceptionsElement,
  type Profile,
  textElement,
  validationElement,
  writeResponse,
} from './mapping-and-validation.js';
import { locationOf, parseQuery, refuse, serviceOf, UnrecognizedProfiles } from './query.js';

export interface LostData {
  readonly boundaries: BoundaryIndex;
  readonly addresses: AddressIndex;
  readonly source: string;
  readonly lifetimeMs: number;
  readonly clock: Clock;
}

const digest = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);

const locationUsed = (id?: string): XmlElement | undefined =>
  id === undefined ? undefined : element(LOST, 'locationUsed', { id });

/** An authoritative LoST server, from request bytes to response text. It never recurses or redirects. */
export class LostAnswers {
  readonly #data: LostData;
  readonly #lastUpdated: string;
  /** Hashes of the content, so that they hold across restarts and nodes, and change with it (RFC 5222 §5.6). */
  readonly #keys = new Map<Boundary, Record<Profile, string>>();
  readonly #byKey = new Map<string, [Boundary, Profile]>();

  constructor(data: LostData) {
    this.#data = data;
    this.#lastUpdated = writeDateTime(data.clock.now());
    for (const boundary of data.boundaries.boundaries) {
      const keys = { 'geodetic-2d': digest(boundary.polygons), civic: digest(boundary.civic ?? null) };
      this.#keys.set(boundary, keys);
      if (boundary.polygons.length > 0) this.#byKey.set(keys['geodetic-2d'], [boundary, 'geodetic-2d']);
      if (boundary.civic) this.#byKey.set(keys.civic, [boundary, 'civic']);
    }
  }

  answer(body: Uint8Array, charset?: string): string {
    try {
      const query = parseQuery(body, charset);
      if (query.name === 'findService') return this.#findService(query);
      if (query.name === 'getServiceBoundary') return this.#getServiceBoundary(query);
      if (query.name === 'listServices' || query.name === 'listServicesByLocation') return this.#listServices(query);
      return refuse('badRequest', 'Send findService, listServices, listServicesByLocation or getServiceBoundary.');
    } catch (error) {
      const exception =
        error instanceof LostError ? error.errors[0] : { kind: 'internalError', message: messageOf(error) };
      const profiles = error instanceof UnrecognizedProfiles ? error.profiles : undefined;
      return writeResponse(exceptionsElement('errors', this.#data.source, exception, profiles));
    }
  }

  #findService(query: XmlElement): string {
    const { boundaries, addresses, source } = this.#data;
    const { location, id } = locationOf(query);
    const service =
      parseServiceUrn(serviceOf(query) ?? SOS) ?? refuse('serviceNotImplemented', `Name a service such as ${SOS}.`);
    const match = boundaries.find(location, service);
    const validates = /^\s*(?:true|1)\s*$/.test(attribute(query, 'validateLocation') ?? '');
    const validation = validates && !isGeodetic(location) ? addresses.validate(location) : undefined;
    const substitution = { kind: 'serviceSubstitution', message: `${match.service} stands in for ${service} here.` };
    const byValue = attribute(query, 'serviceBoundary')?.trim() === 'value';
    const root = element(LOST, 'findServiceResponse', {}, [
      this.#mapping(match, isGeodetic(location) ? 'geodetic-2d' : 'civic', byValue),
      validation && validationElement(validation),
      match.service === service ? undefined : exceptionsElement('warnings', source, substitution),
      this.#path(query),
      locationUsed(id),
    ]);
    return writeResponse(root, validation);
  }

  #mapping({ boundary, service }: BoundaryMatch, profile: Profile, byValue: boolean): XmlElement {
    const { boundaries, source, clock, lifetimeMs } = this.#data;
    const { uri, name, number = '' } = boundary;
    const keys = this.#keys.get(boundary)!;
    const expires = lifetimeMs === 0 ? 'NO-CACHE' : writeDateTime(clock.now() + lifetimeMs);
    const sourceId = digest([uri, service, keys]);
    return element(LOST, 'mapping', { expires, lastUpdated: this.#lastUpdated, source, sourceId }, [
      // The schema wants a language, and the boundary file states none.
      name === undefined ? undefined : textElement('displayName', name, { 'xml:lang': 'und' }),
      textElement('service', service),
      byValue
        ? boundaryElement(boundary, boundaries.regionsOf(boundary), profile)
        : element(LOST, 'serviceBoundaryReference', { source, key: keys[profile] }),
      textElement('uri', uri),
      /^[\d*#]+$/.test(number) ? textElement('serviceNumber', number) : undefined,
    ]);
  }

  #listServices(query: XmlElement): string {
    const used = query.name === 'listServices' ? undefined : locationOf(query);
    const list = textElement('serviceList', this.#data.boundaries.services(serviceOf(query), used?.location).join(' '));
    return writeResponse(element(LOST, `${query.name}Response`, {}, [list, this.#path(query), locationUsed(used?.id)]));
  }

  #getServiceBoundary(query: XmlElement): string {
    const key = attribute(query, 'key')?.trim() ?? refuse('badRequest', 'getServiceBoundary needs a key.');
    const [boundary, profile] = this.#byKey.get(key) ?? refuse('notFound', 'No boundary has this key any more.');
    const content = boundaryElement(boundary, this.#data.boundaries.regionsOf(boundary), profile);
    return writeResponse(element(LOST, 'getServiceBoundaryResponse', {}, [content, this.#path(query)]));
  }

  #path(query: XmlElement): XmlElement {
    const earlier = readPath(query).filter(isServerName);
    return writePath(earlier.at(-1) === this.#data.source ? earlier : [...earlier, this.#data.source]);
  }
}
