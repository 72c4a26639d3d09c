import { canonicalServiceOf, isTestService, SOS } from '../../emergency/service-urn.js';
import { addressOf, describeAddress, describePlace, holds, type Place, positionOf } from '../addresses/places.js';
import { titleOf } from '../boundary.js';
import type { BoundaryIndex } from '../indexes/boundaries.js';
import { type Answer, destinationOf, goesAlike, isMatch, locate, locatePlace, type RoutingData } from '../locate.js';
import { isInForce } from '../period.js';
import { type Finding, positionAt } from './finding.js';

/** Each address point alone, and together the first, middle and last number of each range. */
function* samplesOf({ addresses }: RoutingData, time: number): Iterable<Place[]> {
  for (const point of addresses.points(time)) yield [point];
  for (const range of addresses.streets.flatMap(({ ranges }) => ranges)) {
    if (!isInForce(range.period, time)) continue;
    const numbers = [range.from, (range.from + range.to) >> 1, range.to].flatMap(
      (near) => [near, near + 1, near - 1].find((number) => holds(range, number)) ?? [],
    );
    yield numbers.map((houseNumber) => ({ range, houseNumber }));
  }
}

function findingAt(place: Place, kind: Finding['kind'], what: string): Finding {
  const position = positionOf(place);
  const message = `${describeAddress(place)}, ${describePlace(place)}, ${what}.`;
  return { kind, message, ...(position && { at: positionAt([position.lon, position.lat]) }) };
}

/** The first finding of each sample, so that a range is told of once. */
function firstOfEach(samples: Iterable<Place[]>, judge: (place: Place) => Finding | undefined): Finding[] {
  const findings: Finding[] = [];
  for (const places of samples) {
    const finding = places.reduce<Finding | undefined>((first, place) => first ?? judge(place), undefined);
    if (finding) findings.push(finding);
  }
  return findings;
}

const servicesOf = (...indexes: BoundaryIndex[]): string[] =>
  [...new Set(indexes.flatMap(({ boundaries }) => boundaries.map(({ service }) => canonicalServiceOf(service))))]
    .filter((service) => !isTestService(service))
    .sort();

/** The addresses from which a call to the answering point would go nowhere, or could go to two places. */
export function findUnrouted(data: RoutingData, time: number): Finding[] {
  const services = servicesOf(data.boundaries);
  // Data that has only fire districts is judged by those.
  const query = { service: services.includes(SOS) ? SOS : (services[0] ?? SOS), time };
  return firstOfEach(samplesOf(data, time), (place) => {
    const { answer, position } = locatePlace(data.boundaries, place, query);
    if (!isMatch(answer))
      return findingAt(place, 'unrouted-address', position ? 'lies in no boundary' : 'has no position');
    const [other] = position ? data.boundaries.rivalsAt(position, answer.boundary, time) : [];
    if (other)
      return findingAt(place, 'ambiguous-address', `lies in both ${titleOf(answer.boundary)} and ${titleOf(other)}`);
    const { rivals = [] } = locate(data, addressOf(place), query);
    const twin = rivals.find((rival) => !goesAlike(rival.answer, answer));
    if (!twin) return undefined;
    const what = `goes to ${destinationOf(answer)}, but also fits ${describePlace(twin.place)}, which goes to ${destinationOf(twin.answer)}`;
    return findingAt(place, 'ambiguous-address', what);
  });
}

/** The addresses whose calls the old boundaries sent elsewhere. */
export function findReroutedAddresses(data: RoutingData, old: BoundaryIndex, time: number): Finding[] {
  const services = servicesOf(data.boundaries, old);
  const named = (answer: Answer): string => (isMatch(answer) ? answer.boundary.uri : 'no boundary');
  return firstOfEach(samplesOf(data, time), (place) => {
    const changes = services.flatMap((service) => {
      const [from, to] = [old, data.boundaries].map((index) => locatePlace(index, place, { service, time }).answer) as [
        Answer,
        Answer,
      ];
      return goesAlike(from, to) ? [] : `went to ${named(from)} for ${service}, and would go to ${named(to)}`;
    });
    return changes.length > 0 ? findingAt(place, 'rerouted', changes.join('; ')) : undefined;
  });
}
