import { escapeAttribute as escape } from '../../xml/write.js';
import type { Finding } from '../check/finding.js';
import type { GisData } from '../files/gis-data.js';
import { backdropOf, drawMap, legendOf } from './map.js';
import { type Provenance, writePage } from './page.js';
import { counted, sizeAndPlaceOf } from './wording.js';

/** Of each kind. A longer page would be slow, and JSON has them all. */
const MOST_LISTED = 2000;

export function countsByKind(findings: readonly Finding[]): Map<Finding['kind'], number> {
  const counts = new Map<Finding['kind'], number>();
  for (const { kind } of findings) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  return counts;
}

export const firstOfEachKind = (findings: readonly Finding[], most: number): Finding[] =>
  [...countsByKind(findings).keys()].flatMap((kind) => findings.filter((each) => each.kind === kind).slice(0, most));

/** What `check` found, as one page with a map. */
export function findingsReport(
  all: readonly Finding[],
  data: GisData,
  options: Provenance & { title: string; sliver: number },
): string {
  const findings = firstOfEachKind(all, MOST_LISTED);
  const backdrop = backdropOf(data.boundaries.boundaries, data.addresses, options.asOf ?? Date.now());
  const map = drawMap(
    findings.map(({ at }) => ({ pass: false, center: at })),
    backdrop,
    findings,
  );
  const items = findings.map((finding, index) => {
    const spot = map?.spots[index];
    const keys = spot ? ` data-x="${spot[0]}" data-y="${spot[1]}" data-patch="${index}"` : '';
    const heading = `<b>${finding.kind}</b> <small>${sizeAndPlaceOf(finding).filter(Boolean).join(' · ')}</small>`;
    return `<li class="fail ${finding.kind}"${keys}>${heading}<p>${escape(finding.message)}</p></li>`;
  });
  const details = [`areas narrower than ${options.sliver} m are left out`];
  if (findings.length < all.length) details.push(`the first ${counted(MOST_LISTED, 'finding')} of each kind are shown`);
  return writePage(
    {
      verdict: all.length > 0 ? counted(all.length, 'finding') : 'No findings',
      isBad: all.length > 0,
      title: options.title,
      details,
      map: map?.svg,
      legend: `${legendOf(findings)}<span class="fail"><i></i>finding</span><span>Choose a finding to go to it.</span>`,
      items,
      noun: 'finding',
      kinds: [...countsByKind(all)].map(([kind, count]) => [kind, `${kind} (${count})`]),
    },
    options,
  );
}
