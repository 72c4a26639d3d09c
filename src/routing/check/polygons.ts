import { titleOf } from '../boundary.js';
import { destinationKey } from '../destination.js';
import { clip } from '../geometry/clipping.js';
import { crossingsOf } from '../geometry/crossings.js';
import { contains, type Region, regionOf, squareMetres, type Vertex } from '../geometry/region.js';
import { type Finding, positionAt } from './finding.js';
import { findingsIn } from './pieces.js';
import { boxesMeet, mayMeet, type Zone } from './zones.js';

type Fault = readonly [what: string, at: Vertex];

function faultIn(region: Region): Fault | undefined {
  const [outer, ...holes] = region.rings;
  const flat = region.rings.find((ring) => new Set(ring.map(String)).size < 3);
  if (flat) return ['has a ring with no area', flat[0]!];
  const [crossing] = crossingsOf(region.rings, 1);
  if (crossing) return ['has a ring that crosses itself or another', crossing];
  const shell = { ...region, rings: [outer!] };
  const stray = holes.find((hole) => hole.slice(0, 3).some((vertex) => !contains(shell, ...vertex)));
  if (stray) return ['has a hole outside its outer ring', stray[0]!];
  return region.area > 0 ? undefined : ['has no area', outer![0]!];
}

/** Rings that are not simple, and parts of one feature that lie over each other. */
export function findInvalidGeometry(zones: readonly Zone[], sliver: number): Finding[] {
  return zones.flatMap(({ boundary, regions }) => {
    const own = regions.flatMap((region): Finding[] => {
      const [what, at] = faultIn(region) ?? [];
      if (!at) return [];
      const area = clip('union', [region.rings]).reduce((sum, rings) => sum + squareMetres(regionOf(rings)), 0);
      return [
        {
          kind: 'invalid-geometry',
          message: `${titleOf(boundary)} ${what}.`,
          at: positionAt(at),
          area: Number(area.toFixed(2)),
        },
      ];
    });
    const doubled = regions.flatMap((region, i) =>
      regions
        .slice(i + 1)
        .flatMap((other) => (boxesMeet(region, other) ? clip('intersection', [region.rings], [other.rings]) : [])),
    );
    return [...own, ...findingsIn(doubled, sliver, 'invalid-geometry', `Two parts of ${titleOf(boundary)} overlap.`)];
  });
}

/** Where two boundaries of one service would send a call to different places. */
export function findOverlaps(zones: readonly Zone[], sliver: number): Finding[] {
  return zones.flatMap((winner, i) =>
    zones
      .slice(i + 1)
      .filter(
        (other) => mayMeet(winner, other) && destinationKey(winner.boundary.uri) !== destinationKey(other.boundary.uri),
      )
      .flatMap((other) => {
        const [first, second] = [titleOf(winner.boundary), titleOf(other.boundary)];
        const message = `${first} and ${second} overlap for ${winner.service}. Calls go to ${first}.`;
        return findingsIn(clip('intersection', winner.area, other.area), sliver, 'overlap', message);
      }),
  );
}

/** What each zone keeps once those that precede it have taken theirs. */
const territoriesOf = (zones: readonly Zone[]): Zone[] =>
  zones.map((zone, i) => {
    const earlier = zones.slice(0, i).filter((other) => mayMeet(zone, other));
    return { ...zone, area: clip('difference', zone.area, ...earlier.map(({ area }) => area)) };
  });

/** The areas from which calls would go elsewhere than before. */
export function findReroutedAreas(oldZones: readonly Zone[], newZones: readonly Zone[], sliver: number): Finding[] {
  const [before, after] = [territoriesOf(oldZones), territoriesOf(newZones)];
  const named = (zone?: Zone): string =>
    zone ? `${titleOf(zone.boundary)} (${zone.boundary.uri})` : 'no boundary of that service';
  const moved = (area: Zone['area'], from?: Zone, to?: Zone): Finding[] =>
    findingsIn(
      area,
      sliver,
      'rerouted',
      `Calls to ${(from ?? to)!.service} from here went to ${named(from)}, and would go to ${named(to)}.`,
    );
  const outside = (zone: Zone, others: readonly Zone[]): Zone['area'] =>
    clip('difference', zone.area, ...others.filter((other) => mayMeet(zone, other)).map(({ area }) => area));
  return [
    ...before.flatMap((from) =>
      after
        .filter((to) => mayMeet(from, to) && destinationKey(from.boundary.uri) !== destinationKey(to.boundary.uri))
        .flatMap((to) => moved(clip('intersection', from.area, to.area), from, to)),
    ),
    ...before.flatMap((from) => moved(outside(from, newZones), from, undefined)),
    ...after.flatMap((to) => moved(outside(to, oldZones), undefined, to)),
  ];
}
