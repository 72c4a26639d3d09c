import type { PublishContent } from '../../agent/publish/input.js';
import { circle, polygon } from '../../location/constructors.js';
import { destination } from '../../location/geometry/geodesic.js';
import type { Position } from '../../location/shape.js';
import type { Grant } from '../../privacy/access-rules/edit.js';

export interface SimulatedPerson {
  readonly identity: string;
  /** What they let the visitor see. */
  readonly grant: Grant;
  readonly signs?: boolean;
  /** What they publish this many seconds in; undefined while they are silent. */
  at(seconds: number): PublishContent | undefined;
}

/** There and back again, once in `period` seconds. */
function shuttle(from: Position, bearing: number, metres: number, period: number, seconds: number): Position {
  return destination(from, bearing, (metres * (1 - Math.cos((2 * Math.PI * seconds) / period + 1))) / 2);
}

const FOREST = polygon([
  { lat: 56.5, lon: 13.28 },
  { lat: 56.37, lon: 13.18 },
  { lat: 56.25, lon: 13.36 },
  { lat: 56.29, lon: 13.72 },
  { lat: 56.45, lon: 13.66 },
]);

/** Around the Danish straits, where the bundled map has coasts to show. Vehicles go far faster than life. */
export const SIMULATED_PEOPLE: readonly SimulatedPerson[] = [
  {
    identity: 'sip:alice@example.com',
    grant: {},
    signs: true,
    at(seconds) {
      const { lat, lon } = destination({ lat: 55.6853, lon: 12.5797 }, seconds * 3, 120);
      const address = { country: 'DK', A3: 'København', LMK: 'Kongens Have' };
      return { location: [circle(lat, lon, 25), address], method: 'GPS', note: 'Out for a run', retainFor: '10m' };
    },
  },
  {
    identity: 'sip:carol@example.com',
    grant: {},
    at(seconds) {
      const center = shuttle({ lat: 56.2, lon: 11.2 }, 70, 60_000, 150, seconds);
      return {
        location: { type: 'Ellipse', center, semiMajorAxis: 16_000, semiMinorAxis: 6000, orientation: 70 },
        note: 'Sailing the Kattegat',
        activities: ['vacation'],
        retainFor: '1h',
        retransmissionAllowed: true,
      };
    },
  },
  {
    identity: 'sip:dave@example.com',
    grant: {},
    at(seconds) {
      const sector = {
        innerRadius: 12_000,
        outerRadius: 32_000,
        startAngle: (200 + seconds * 2) % 360,
        openingAngle: 80,
      };
      return {
        location: { type: 'ArcBand', center: { lat: 55.42, lon: 11.7 }, ...sector },
        method: 'Cell',
        activities: ['on-the-phone'],
        retainFor: '5m',
      };
    },
  },
  {
    identity: 'sip:erin@example.com',
    grant: { radius: 10_000, precision: 'region' },
    at(seconds) {
      const { lat, lon } = shuttle({ lat: 55.55, lon: 13.75 }, 20, 45_000, 120, seconds);
      return {
        location: [circle(lat, lon, 10), { country: 'SE', A1: 'Skåne' }],
        activities: ['steering'],
        retainFor: '30m',
      };
    },
  },
  {
    identity: 'sip:frank@example.com',
    grant: {},
    // He never renews, so that a marker can be seen to vanish.
    at: (seconds) =>
      seconds % 45 === 0
        ? { location: FOREST, note: 'Hiking, with little signal', retentionExpiry: new Date(Date.now() + 35_000) }
        : undefined,
  },
];
