import { createHash } from 'node:crypto';
import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import { isGeodetic, isServerName, LOST, LostError, type LostLocation } from '../../emergency/lost/model.js';
import { writePath } from '../../emergency/lost/requests.js';
import { readPath } from '../../emergency/lost/responses.js';
import { parseServiceUrn, SOS } from '../../emergency/service-urn.js';
import { writeDateTime } from '../../xml/date-time.js';
import { attribute, element, type XmlElement } from '../../xml/tree.js';
import type { Boundary } from '../boundary.js';
import type { BoundaryMatch } from '../indexes/boundaries.js';
import { isMatch, locate, type RoutingData } from '../locate.js';
import {
  boundaryElement,
  exceptionsElement,
  type Profile,
  textElement,
  validationElement,
  writeResponse,
} from './mapping-and-validation.js';
import type { Parent } from './parent.js';
import { asOfIn, isSet, locationOf, parseQuery, refuse, serviceOf, UnrecognizedProfiles } from './query.js';

export interface LostData extends RoutingData {
  readonly asOf?: number;
  readonly source: string;
  readonly parent?: Parent;
  readonly lifetimeMs: number;
  readonly clock: Clock;
}

const digest = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);

const locationUsed = (id?: string): XmlElement | undefined =>
  id === undefined ? undefined : element(LOST, 'locationUsed', { id });

/** A LoST server, from request bytes to response text. */
export class LostAnswers {
  readonly #data: LostData;
  readonly #lastUpdated: string;
  /** Hashes of the content, so that they hold across restarts and nodes, and change with it (RFC 5222 §5.6). */
  readonly #keys = new Map<Boundary, Record<Profile, string>>();
  readonly #byKey = new Map<string, [Boundary, Profile]>();
  /** The times at which a boundary comes into force or leaves it, in order. */
  readonly #changes: readonly number[];

  constructor(data: LostData) {
    this.#data = data;
    this.#lastUpdated = writeDateTime(data.clock.now());
    this.#changes = data.boundaries.boundaries
      .flatMap(({ period }) => [period?.effective ?? [], period?.expire ?? []].flat())
      .sort((a, b) => a - b);
    for (const boundary of data.boundaries.boundaries) {
      const keys = { 'geodetic-2d': digest(boundary.polygons), civic: digest(boundary.civic ?? null) };
      this.#keys.set(boundary, keys);
      if (boundary.polygons.length > 0) this.#byKey.set(keys['geodetic-2d'], [boundary, 'geodetic-2d']);
      if (boundary.civic) this.#byKey.set(keys.civic, [boundary, 'civic']);
    }
  }

  async answer(body: Uint8Array, charset?: string): Promise<string> {
    try {
      const query = parseQuery(body, charset);
      const { parent, source } = this.#data;
      if (parent && this.#isOutside(query)) return await parent.refer(query, source, isSet(query, 'recursive'));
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

  #timeOf(query: XmlElement): number {
    return asOfIn(query) ?? this.#data.asOf ?? this.#data.clock.now();
  }

  /** Whether the query is about a place where no boundary, of any service, lies. */
  #isOutside(query: XmlElement): boolean {
    if (query.name !== 'findService' && query.name !== 'listServicesByLocation') return false;
    const { location } = locationOf(query);
    const time = this.#timeOf(query);
    const service = parseServiceUrn(serviceOf(query) ?? '') ?? SOS;
    const { answer, position } = locate(this.#data, location, { service, time });
    if (isMatch(answer) || !['notFound', 'serviceNotImplemented'].includes(answer.kind)) return false;
    const place: LostLocation = position ? { type: 'Point', center: position } : location;
    return this.#data.boundaries.servicesAt(time, undefined, place).length === 0;
  }

  #findService(query: XmlElement): string {
    const { addresses, source } = this.#data;
    const { location, id } = locationOf(query);
    const asked = serviceOf(query)?.trim() ?? SOS;
    const service = parseServiceUrn(asked) ?? refuse('serviceNotImplemented', `Name a service such as ${SOS}.`);
    const time = this.#timeOf(query);
    const { answer, position } = locate(this.#data, location, { service, time });
    const validates = isSet(query, 'validateLocation');
    const validation = validates && !isGeodetic(location) ? addresses.validate(location, time) : undefined;
    if (!isMatch(answer)) {
      // An error has no place for validation but its message.
      const invalid = validation?.invalid.map(({ name }) => name).join(' ');
      refuse(answer.kind, `${answer.message}${invalid ? ` Invalid: ${invalid}.` : ''}`);
    }
    const isSubstitute = answer.service !== service;
    const substitution = { kind: 'serviceSubstitution', message: `${answer.service} stands in for ${asked} here.` };
    // A boundary must be in the query's profile (RFC 5222 §12.1), and a polygon says nothing of other addresses.
    const profile = isGeodetic(location) ? 'geodetic-2d' : position ? undefined : 'civic';
    const root = element(LOST, 'findServiceResponse', {}, [
      this.#mapping(query, isSubstitute ? answer : { ...answer, service: asked }, profile),
      validation && validationElement(validation),
      isSubstitute ? exceptionsElement('warnings', source, substitution) : undefined,
      this.#path(query),
      locationUsed(id),
    ]);
    return writeResponse(root, validation);
  }

  /** No mapping outlives the next planned change, and one for another time must not be used for a call. */
  #expires(query: XmlElement): string {
    const { clock, lifetimeMs, asOf } = this.#data;
    if (lifetimeMs === 0 || (asOfIn(query) ?? asOf) !== undefined) return 'NO-CACHE';
    const now = clock.now();
    return writeDateTime(Math.min(now + lifetimeMs, this.#changes.find((time) => time > now) ?? Infinity));
  }

  #mapping(query: XmlElement, { boundary, service }: BoundaryMatch, profile?: Profile): XmlElement {
    const { boundaries, source } = this.#data;
    const { uri, name, number = '', id, updated } = boundary;
    const keys = this.#keys.get(boundary)!;
    const sourceId = id ?? digest([uri, service.toLowerCase(), keys]);
    const lastUpdated = updated === undefined ? this.#lastUpdated : writeDateTime(updated);
    const byValue = attribute(query, 'serviceBoundary')?.trim() === 'value';
    return element(LOST, 'mapping', { expires: this.#expires(query), lastUpdated, source, sourceId }, [
      // Always, since Kamailio 5.6 crashes on a mapping that has none. The schema wants a language,
      // and the boundary file states none.
      textElement('displayName', name ?? uri, { 'xml:lang': 'und' }),
      textElement('service', service),
      profile &&
        (byValue
          ? boundaryElement(boundary, boundaries.regionsOf(boundary), profile)
          : element(LOST, 'serviceBoundaryReference', { source, key: keys[profile] })),
      textElement('uri', uri),
      /^[\d*#]+$/.test(number) ? textElement('serviceNumber', number) : undefined,
    ]);
  }

  #listServices(query: XmlElement): string {
    const used = query.name === 'listServices' ? undefined : locationOf(query);
    const services = this.#data.boundaries.servicesAt(this.#timeOf(query), serviceOf(query), used?.location);
    const list = textElement('serviceList', services.join(' '));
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
