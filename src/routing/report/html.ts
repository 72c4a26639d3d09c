// report/ turns the results of a run into a page with a map (this file) or into JUnit XML, and those of a check
// into a page (findings.ts).
import { hasCode } from '../../base/errors.js';
import { SOS } from '../../emergency/service-urn.js';
import { centroid } from '../../location/geometry/centroid.js';
import { escapeAttribute as escape } from '../../xml/write.js';
import type { Boundary } from '../boundary.js';
import type { CaseResult } from '../case.js';
import { SLIVER_METRES } from '../check/check.js';
import type { Finding } from '../check/finding.js';
import { findGaps } from '../check/gaps.js';
import { zonesOf } from '../check/zones.js';
import { destinationKey } from '../destination.js';
import type { GisData } from '../files/gis-data.js';
import type { Vertex } from '../geometry/region.js';
import { BoundaryIndex } from '../indexes/boundaries.js';
import type { RoutingReport } from '../run.js';
import { backdropOf, drawMap, legendOf } from './map.js';
import { type Provenance, writePage } from './page.js';
import { counted, placeOf } from './wording.js';

export interface HtmlReportOptions {
  /** What was run, such as the names of the files. */
  readonly title?: string;
  /** Drawn under the cases. */
  readonly boundaries?: readonly Boundary[];
  /** In place of `boundaries`, the data of `readGis`, whose roads are drawn too. */
  readonly gis?: GisData;
  readonly provenance?: Provenance;
}

function listItem(result: CaseResult, spot: Vertex | undefined): string {
  const { name, row, pass, expected, actual, explanation, service = SOS } = result;
  const terms: [term: string, value: string][] = [
    ['service', service === SOS ? '' : service],
    ['expected', pass ? '' : expected],
    [pass ? 'reached' : 'got', actual === 'bad-entry' ? '' : actual],
  ];
  const facts = terms.map(([term, value]) => value && `<dt>${term}</dt><dd>${escape(value)}</dd>`).join('');
  const place = [!pass && row && actual !== 'bad-entry' && `row ${row}`, placeOf(result)].filter(Boolean).join(' · ');
  const keys = `data-expected="${escape(destinationKey(expected))}" data-actual="${escape(destinationKey(actual))}"`;
  const data = spot ? ` data-x="${spot[0]}" data-y="${spot[1]}" ${keys}` : '';
  const why = explanation ? `<p>${escape(explanation)}</p>` : '';
  return `<li class="${pass ? 'pass' : 'fail'}"${data}><b>${escape(name)}</b> <small>${escape(place)}</small><dl>${facts}</dl>${why}</li>`;
}

/** Undefined if they cannot be found, which must not cost the run its report. */
function gapsIn({ boundaries = [], gis }: HtmlReportOptions, time: number): Finding[] | undefined {
  try {
    return findGaps(
      zonesOf(gis?.boundaries ?? new BoundaryIndex(boundaries), time),
      gis?.provisioning ?? [],
      time,
      SLIVER_METRES,
    );
  } catch (error) {
    if (hasCode(error, 'too-intricate')) return undefined;
    throw error;
  }
}

/**
 * The report as one page with a map. It needs no other file, and its policy forbids any network request.
 *
 * @example
 * await writeFile('report.html', htmlReport(await runCases(cases, gisRouter(gis)), { gis }));
 */
export function htmlReport({ results, passed, failed }: RoutingReport, options: HtmlReportOptions = {}): string {
  const { title = 'Emergency routing', gis, boundaries = gis?.boundaries.boundaries ?? [], provenance = {} } = options;
  const time = provenance.asOf ?? Date.now();
  const gaps = gapsIn(options, time);
  const marks = results.map((result) => ({
    ...result,
    center: result.shape ? centroid(result.shape) : result.position,
  }));
  const map = drawMap(marks, backdropOf(boundaries, gis?.addresses, time), gaps ?? []);
  const items = (pass: boolean): string[] =>
    results.flatMap((result, index) => (result.pass === pass ? listItem(result, map?.spots[index]) : []));
  const total = counted(results.length, 'case');
  const coverage = gaps ? counted(gaps.length, 'gap') : 'gaps could not be found';
  const hint =
    boundaries.length > 0
      ? 'Choose a case to see its expected boundary. A dotted line leads to it.'
      : 'Boundaries are drawn when they are local.';
  return writePage(
    {
      verdict: failed > 0 ? `${failed.toLocaleString('en-US')} of ${total} failed` : `${total} passed`,
      isBad: failed > 0,
      title,
      details: boundaries.length > 0 ? [counted(boundaries.length, 'boundary', 'boundaries'), coverage] : [],
      map: map?.svg,
      legend: `<span class="pass"><i></i>passed</span><span class="fail"><i></i>failed</span>${legendOf(gaps ?? [])}<span>${hint}</span>`,
      items: [...items(false), ...items(true)],
      noun: 'case',
      kinds: [
        ['fail', `Failed (${failed})`],
        ['pass', `Passed (${passed})`],
      ],
    },
    provenance,
  );
}
