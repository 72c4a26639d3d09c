import { canonicalHost, parseAddress, sameAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import { type CivicElement, isCivicName } from '../../location/civic/address.js';
import { readDouble } from '../../location/double.js';
import { CIVIC_ADDR, CIVIC_EXT, DYNAMIC } from '../../location/namespaces.js';
import type { Circle, Polygon } from '../../location/shape.js';
import { PIDF } from '../../pidf/namespaces.js';
import { attribute, childElements, textOf, type XmlElement } from '../../xml/tree.js';

import { parseWithFixedLimits, quoted } from '../access-rules/xml/values.js';
import { isShapeElement, readShape } from '../../location/gml/read.js';

const SIMPLE_FILTER = 'urn:ietf:params:xml:ns:simple-filter';
const LOCATION_FILTER = 'urn:ietf:params:xml:ns:location-filter';
// RFC 6447's own example of a speed filter binds this in place of RFC 5962's namespace.
const MISPRINTED_DYNAMIC = 'urn:ietf:params:xml:schema:pidf:dynamic';

// A filter is judged for each watcher on each update, so these limits bound the server time that one watcher can take.
const MAX_FILTER_BYTES = 65_536;
const MAX_CRITERIA = 64;
const MAX_VERTICES = 500;

export type Watched =
  | { readonly of: 'civic'; readonly name: CivicElement }
  | { readonly of: 'civic-extension'; readonly name: string }
  | { readonly of: 'speed' | 'basic' };

export type Criterion =
  | { readonly type: 'moved'; readonly metres: number }
  | { readonly type: 'enterOrExit'; readonly region: Circle | Polygon }
  | {
      readonly type: 'changed';
      readonly watched: Watched;
      readonly from?: string;
      readonly to?: string;
      readonly by?: number;
    };

/** The filters of one subscription (RFC 4661 and 6447). */
export interface FilterSet {
  /** A trigger fires when all its criteria are met. With no triggers, every change is sent. */
  readonly triggers: readonly (readonly Criterion[])[];
  /** The one form that is wanted. Unless `exact`, the other is sent when that one is not to be had. */
  readonly locationType?: { readonly form: 'civic' | 'geodetic'; readonly exact: boolean };
}

const unsupported = (cause: string): GeopresenceError =>
  new GeopresenceError('unsupported-filter', `The filter is not understood: ${cause}.`);

/** Filters that are disabled, removed, or meant for someone other than `presentity` are left out. */
export function readFilterSet(input: Uint8Array | string, presentity?: string): FilterSet {
  const root = parseWithFixedLimits(input, MAX_FILTER_BYTES);
  if (root.namespace !== SIMPLE_FILTER || root.name !== 'filter-set') {
    throw unsupported(`the root must be <filter-set> in the namespace ${SIMPLE_FILTER}`);
  }
  const bindings = new Map(
    childElements(root, SIMPLE_FILTER, 'ns-bindings')
      .flatMap((list) => childElements(list))
      .map((binding) => [attribute(binding, 'prefix'), attribute(binding, 'urn')?.trim()]),
  );
  const filters = childElements(root, SIMPLE_FILTER, 'filter');
  if (filters.length === 0) throw unsupported('it holds no <filter>');
  const triggers: Criterion[][] = [];
  let locationType: FilterSet['locationType'];
  for (const part of filters
    .filter((filter) => applies(filter, presentity))
    .flatMap((filter) => childElements(filter))) {
    const name = part.namespace === SIMPLE_FILTER && part.name;
    if (name === 'trigger') triggers.push(readTrigger(part, bindings));
    else if (name === 'what') for (const wanted of childElements(part)) locationType = readLocationType(wanted);
    else throw unsupported(`<${part.name}> cannot stand in <filter>, which holds <what> and <trigger>`);
  }
  const criteria = triggers.flat();
  const regions = criteria.flatMap((criterion) => (criterion.type === 'enterOrExit' ? [criterion.region] : []));
  const vertices = regions.reduce((sum, region) => sum + (region.type === 'Polygon' ? region.points.length : 0), 0);
  if (criteria.length > MAX_CRITERIA || vertices > MAX_VERTICES) {
    throw unsupported(`it is over the limit of ${MAX_CRITERIA} criteria or of ${MAX_VERTICES} vertices`);
  }
  return { triggers, ...(locationType && { locationType }) };
}

const flag = (owner: XmlElement, name: string, absent: boolean): boolean =>
  /^(true|1)$/.test(attribute(owner, name)?.trim() ?? String(absent));

function applies(filter: XmlElement, presentity: string | undefined): boolean {
  if (flag(filter, 'remove', false) || !flag(filter, 'enabled', true)) return false;
  const [uri, domain] = [attribute(filter, 'uri'), attribute(filter, 'domain')];
  if (presentity === undefined) return true;
  return uri ? sameAddress(uri, presentity) : !domain || canonicalHost(domain) === parseAddress(presentity)?.host;
}

function readLocationType(source: XmlElement): FilterSet['locationType'] {
  if (source.namespace !== LOCATION_FILTER || source.name !== 'locationType') {
    throw unsupported(`<what> may hold RFC 6447's <locationType>, but not <${source.name}>`);
  }
  const forms = new Set(textOf(source).split(/\s+/));
  if (![...forms].every((form) => /^(any|civic|geodetic)$/.test(form))) {
    throw unsupported(`<locationType> is ${quoted(textOf(source))}, but takes any, civic or geodetic`);
  }
  if (forms.size > 1 || forms.has('any')) return undefined;
  return { form: forms.has('civic') ? 'civic' : 'geodetic', exact: flag(source, 'exact', false) };
}

type Bindings = ReadonlyMap<string | undefined, string | undefined>;

function readTrigger(trigger: XmlElement, bindings: Bindings): Criterion[] {
  const sources = childElements(trigger);
  if (sources.length === 0) throw unsupported('a <trigger> is empty');
  return sources.map((source): Criterion => {
    const { namespace, name } = source;
    if (namespace === SIMPLE_FILTER && name === 'changed') return readChanged(source, bindings);
    if (namespace === LOCATION_FILTER && name === 'moved')
      return { type: name, metres: amount(textOf(source), '<moved>') };
    if (namespace === LOCATION_FILTER && name === 'enterOrExit') return { type: name, region: readRegion(source) };
    throw unsupported(`a trigger may be <moved>, <enterOrExit> or <changed>, but not <${name}>`);
  });
}

function amount(text: string, what: string): number {
  const value = readDouble(text.trim());
  if (!(value >= 0 && value < Infinity)) throw unsupported(`${what} is ${quoted(text)}, not a number from 0 up`);
  return value;
}

function readRegion(source: XmlElement): Circle | Polygon {
  const [shape, another] = childElements(source);
  const region = shape && !another && isShapeElement(shape) ? readShape(shape, () => {}) : undefined;
  if (region?.type === 'Circle' || region?.type === 'Polygon') return region;
  throw unsupported('<enterOrExit> must hold one valid circle or polygon');
}

function readChanged(source: XmlElement, bindings: Bindings): Criterion {
  const [, prefix, name = ''] = /^\/\/([^\s/:]+):([\w.-]+)$/.exec(textOf(source)) ?? [];
  const watched = watchedBy(prefix && bindings.get(prefix), name);
  if (!watched) {
    throw unsupported(
      `<changed> is ${quoted(textOf(source))}, but takes //prefix:name of a civic element, speed or basic, with the prefix in <ns-bindings>`,
    );
  }
  const [from, to, by] = ['from', 'to', 'by'].map((each) => attribute(source, each)?.trim());
  return { type: 'changed', watched, from, to, by: by === undefined ? undefined : amount(by, '"by"') };
}

function watchedBy(namespace: string | undefined, name: string): Watched | undefined {
  if (namespace === CIVIC_ADDR && isCivicName(name)) return { of: 'civic', name };
  if (namespace === CIVIC_EXT) return { of: 'civic-extension', name };
  if ((namespace === DYNAMIC || namespace === MISPRINTED_DYNAMIC) && name === 'speed') return { of: name };
  return namespace === PIDF && name === 'basic' ? { of: name } : undefined;
}
