import { canonicalServiceOf, liveServiceOf, substitutesFor } from '../emergency/service-urn.js';
import type { CivicAddress } from '../location/civic/address.js';
import { centroid } from '../location/geometry/centroid.js';
import { distance } from '../location/geometry/distance.js';
import type { Position } from '../location/shape.js';
import { AddressIndex } from './addresses/address-index.js';
import { civicFields, comparable } from './addresses/comparable.js';
import { describePlace } from './addresses/places.js';
import { type Boundary, titleOf } from './boundary.js';
import { type Outcome, routedLocation, type Router, type RoutingCase, validated, warned } from './case.js';
import { destinationKey, isUri, reaches } from './destination.js';
import { nearestPoint } from './geometry/nearest.js';
import type { Region } from './geometry/region.js';
import type { BoundaryIndex, BoundaryMatch } from './indexes/boundaries.js';
import { doubtsAbout, isMatch, locate, type Located, type RoutingData } from './locate.js';
import { isInForce } from './period.js';

type Why = Pick<Outcome, 'explanation' | 'distance' | 'nearest'>;

const formatDistance = (metres: number): string =>
  metres < 1000
    ? `${Number(metres.toPrecision(metres < 10 ? 2 : 3))} m`
    : `${(metres / 1000).toFixed(metres < 1e5 ? 1 : 0)} km`;

function whereItWent({ boundary, service, share = 1 }: BoundaryMatch, asked: string): string {
  const covering = share < 0.9995 ? `, which covers ${(share * 100).toFixed(1)}% of it` : '';
  return `It went to ${titleOf(boundary)}${covering}${canonicalServiceOf(service) === canonicalServiceOf(asked) ? '' : `, by way of ${service}`}.`;
}

/** The commonest slips in a table of coordinates. */
function slipThatExplains(regions: readonly Region[], { lat, lon }: Position): string {
  const isInside = (position: Position): boolean => nearestPoint(regions, position) === position;
  if (isInside({ lat: lon, lon: lat })) return ' With lat and lon swapped it would be inside.';
  if (isInside({ lat, lon: -lon })) return ' With the sign of lon changed it would be inside.';
  return isInside({ lat: -lat, lon }) ? ' With the sign of lat changed it would be inside.' : '';
}

function whyNotByShape(regions: readonly Region[], title: string, center: Position, isPoint: boolean): Why {
  const nearest = nearestPoint(regions, center);
  if (!nearest) return { explanation: `${title} has no polygon, and a case with a position is routed by that.` };
  const subject = isPoint ? 'It' : 'Its centre';
  if (nearest === center) {
    const rule = isPoint ? 'the smallest boundary of the nearest service' : 'the one that covers most';
    return { explanation: `${subject} also lies in ${title}, but ${rule} wins.`, distance: 0 };
  }
  const metres = distance(center, nearest);
  const explanation = `${subject} lies ${formatDistance(metres)} outside ${title}.${slipThatExplains(regions, center)}`;
  return { explanation, distance: Math.round(metres * 100) / 100, nearest };
}

function whyNotByAddress(expected: readonly Boundary[], title: string, address: CivicAddress): string {
  const given = civicFields(address, String);
  const differs = ([key, value]: [string, string]): boolean =>
    comparable(given.get(key) ?? '', key) !== comparable(value, key);
  const [missed] = expected
    .flatMap(({ civic }) => (civic ? [[...civicFields(civic, String)].filter(differs)] : []))
    .sort((a, b) => a.length - b.length);
  if (!missed) return `${title} has no civic property, so no address can reach it.`;
  if (missed.length === 0) return `It also matches ${title}, but the most specific match wins.`;
  const needs = missed.map(([key, value]) => `${key} ${value} (the case has ${given.get(key) ?? 'none'})`);
  return `${title} needs ${needs.join(' and ')}.`;
}

export interface GisRouterOptions {
  /** The time at which `Effective` and `Expire` are judged, in milliseconds since 1970. The default is now. */
  readonly asOf?: number;
}

/**
 * Routes each case by local boundaries, and says of a failure how far it lies from the expected one.
 *
 * @example
 * const report = await runCases(cases, boundaryRouter(new BoundaryIndex(readBoundaries(geojson))));
 */
export function boundaryRouter(index: BoundaryIndex): Router {
  return gisRouter({ boundaries: index, addresses: new AddressIndex() });
}

/**
 * As `boundaryRouter`, and places and validates addresses by address points and road centrelines.
 *
 * @example
 * const report = await runCases(cases, gisRouter(await readGis({ gis: ['county.gpkg'] })));
 */
export function gisRouter(data: RoutingData, { asOf }: GisRouterOptions = {}): Router {
  const index = data.boundaries;
  const byDestination = new Map<string, Boundary[]>();
  for (const boundary of index.boundaries) {
    const key = destinationKey(boundary.uri);
    if (byDestination.has(key)) byDestination.get(key)!.push(boundary);
    else byDestination.set(key, [boundary]);
  }

  function whyNot(
    { expect, service, shape, address = {} }: RoutingCase,
    { position, rivals }: Located,
    time: number,
  ): Why {
    if (!isUri(expect) || rivals) return {};
    const named = byDestination.get(destinationKey(expect))?.filter(({ uri }) => reaches(uri, expect)) ?? [];
    if (!named[0]) return { explanation: 'No boundary has the expected URI.' };
    const usable = substitutesFor(liveServiceOf(service));
    const serving = named.filter((each) => usable.includes(canonicalServiceOf(liveServiceOf(each.service))));
    if (!serving[0]) return { explanation: `${titleOf(named[0])} serves ${named[0].service}, not ${service}.` };
    const expected = serving.filter(({ period }) => isInForce(period, time));
    if (!expected[0])
      return { explanation: `${titleOf(serving[0])} is not in force at ${new Date(time).toISOString()}.` };
    const title = titleOf(expected[0]);
    const center = shape ? centroid(shape) : position;
    if (center) {
      const regions = expected.flatMap((boundary) => index.regionsOf(boundary));
      return whyNotByShape(regions, title, center, !shape || shape.type === 'Point');
    }
    if (data.addresses.streets.length === 0 || expected.some(({ civic }) => civic)) {
      return { explanation: whyNotByAddress(expected, title, address) };
    }
    const invalid = data.addresses.validate(address, time).invalid.map(({ name }) => name);
    return invalid.length > 0 ? { explanation: `Its ${invalid.join(' and ')} is not known there.` } : {};
  }

  function outcomeOf(routingCase: RoutingCase, located: Located, time: number): Outcome {
    const { answer, place, position } = located;
    const { service, expect } = routingCase;
    const actual = isMatch(answer) ? answer.boundary.uri : answer.kind;
    const via = place && describePlace(place);
    const found: Partial<Outcome> = via
      ? { via, ...(position && { position }), explanation: `It was found at ${via}.` }
      : {};
    const ambiguity = located.rivals && !isMatch(answer) && { explanation: answer.message };
    if (reaches(actual, expect)) return { actual, pass: true, ...found, ...ambiguity };
    const why = whyNot(routingCase, located, time);
    const sentences = [
      found.explanation,
      isMatch(answer) ? whereItWent(answer, service) : answer.message,
      why.explanation,
    ];
    return { actual, pass: false, ...found, ...why, explanation: sentences.filter(Boolean).join(' ') };
  }

  return {
    route(routingCase): Outcome {
      const { service, address, invalid } = routingCase;
      const [location, time] = [routedLocation(routingCase), asOf ?? Date.now()];
      const located = locate(data, location, { service, time });
      const outcome = doubtsAbout(located, location, index, time).reduce(warned, outcomeOf(routingCase, located, time));
      return invalid ? validated(outcome, invalid, address && data.addresses.validate(address, time)) : outcome;
    },
  };
}
