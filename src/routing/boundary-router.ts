import { LostError } from '../emergency/lost/model.js';
import { liveServiceOf, substitutesFor } from '../emergency/service-urn.js';
import type { CivicAddress } from '../location/civic/address.js';
import { centroid } from '../location/geometry/centroid.js';
import { distance } from '../location/geometry/distance.js';
import type { Position } from '../location/shape.js';
import type { Boundary } from './boundary.js';
import { type Outcome, routedLocation, type Router, type RoutingCase } from './case.js';
import { destinationKey, isUri, reaches } from './destination.js';
import { nearestPoint } from './geometry/nearest.js';
import type { Region } from './geometry/region.js';
import type { BoundaryIndex, BoundaryMatch } from './indexes/boundaries.js';
import { civicFields, comparable } from './indexes/comparable-address.js';

type Why = Pick<Outcome, 'explanation' | 'distance' | 'nearest'>;

const titleOf = ({ name, uri }: Boundary): string => name ?? uri;

const formatDistance = (metres: number): string =>
  metres < 1000
    ? `${Number(metres.toPrecision(metres < 10 ? 2 : 3))} m`
    : `${(metres / 1000).toFixed(metres < 1e5 ? 1 : 0)} km`;

function whereItWent({ boundary, service, share = 1 }: BoundaryMatch, asked: string): string {
  const covering = share < 0.9995 ? `, which covers ${(share * 100).toFixed(1)}% of it` : '';
  return `It went to ${titleOf(boundary)}${covering}${service === asked ? '' : `, by way of ${service}`}.`;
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

/** Routes each case by local boundaries, and says of a failure how far it lies from the expected one. */
export function boundaryRouter(index: BoundaryIndex): Router {
  const byDestination = new Map<string, Boundary[]>();
  for (const boundary of index.boundaries) {
    const key = destinationKey(boundary.uri);
    if (byDestination.has(key)) byDestination.get(key)!.push(boundary);
    else byDestination.set(key, [boundary]);
  }

  function whyNot({ expect, service, shape, address = {} }: RoutingCase): Why {
    if (!isUri(expect)) return {};
    const named = byDestination.get(destinationKey(expect))?.filter(({ uri }) => reaches(uri, expect)) ?? [];
    if (!named[0]) return { explanation: 'No boundary has the expected URI.' };
    const usable = substitutesFor(liveServiceOf(service));
    const expected = named.filter((each) => each.service === service || usable.includes(liveServiceOf(each.service)));
    if (!expected[0]) return { explanation: `${titleOf(named[0])} serves ${named[0].service}, not ${service}.` };
    const title = titleOf(expected[0]);
    if (!shape) return { explanation: whyNotByAddress(expected, title, address) };
    const regions = expected.flatMap((boundary) => index.regionsOf(boundary));
    return whyNotByShape(regions, title, centroid(shape), shape.type === 'Point');
  }

  function failed(routingCase: RoutingCase, actual: string, went: string): Outcome {
    const why = whyNot(routingCase);
    return { actual, pass: false, ...why, explanation: `${went} ${why.explanation ?? ''}`.trim() };
  }

  return {
    route(routingCase): Outcome {
      const { service, expect } = routingCase;
      let match: BoundaryMatch;
      try {
        match = index.find(routedLocation(routingCase), service);
      } catch (error) {
        if (!(error instanceof LostError)) throw error;
        const { kind, message = '' } = error.errors[0];
        return kind === expect ? { actual: kind, pass: true } : failed(routingCase, kind, message);
      }
      const actual = match.boundary.uri;
      return reaches(actual, expect)
        ? { actual, pass: true }
        : failed(routingCase, actual, whereItWent(match, service));
    },
  };
}
