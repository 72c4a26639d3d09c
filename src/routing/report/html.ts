// report/ turns the results of a run into a page with a map (this file) or into JUnit XML.
import { createHash } from 'node:crypto';
import { SOS } from '../../emergency/service-urn.js';
import { escapeAttribute as escape } from '../../xml/write.js';
import type { Boundary } from '../boundary.js';
import type { CaseResult } from '../case.js';
import { destinationKey } from '../destination.js';
import type { Vertex } from '../geometry/region.js';
import type { RoutingReport } from '../run.js';
import { drawMap } from './map.js';
import { PAGE_SCRIPT } from './page-script.js';
import { PAGE_STYLE } from './page-style.js';
import { counted, placeOf } from './wording.js';

export interface HtmlReportOptions {
  /** What was run, such as the names of the files. */
  readonly title?: string;
  /** Drawn under the cases. */
  readonly boundaries?: readonly Boundary[];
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

const figure = (svg: string, hasBoundaries: boolean): string => `<figure>${svg}
<div id="zoom" hidden><button id="in" aria-label="Zoom in">+</button><button id="out" aria-label="Zoom out">−</button><button id="fit">Fit</button></div>
<figcaption><span class="pass"><i></i>passed</span><span class="fail"><i></i>failed</span>
<span>${hasBoundaries ? 'Choose a case to see its expected boundary. A dotted line leads to it.' : 'Boundaries are drawn when they are local.'}</span></figcaption></figure>`;

/** The report as one page with a map. It needs no other file, and its policy forbids any network request. */
export function htmlReport({ results, passed, failed }: RoutingReport, options: HtmlReportOptions = {}): string {
  const { title = 'Emergency routing', boundaries = [] } = options;
  const map = drawMap(results, boundaries);
  const items = (pass: boolean): string =>
    results.flatMap((result, index) => (result.pass === pass ? listItem(result, map?.spots[index]) : [])).join('\n');
  const total = counted(results.length, 'case');
  const verdict = failed > 0 ? `${failed.toLocaleString('en-US')} of ${total} failed` : `${total} passed`;
  const details = [title, boundaries.length > 0 && counted(boundaries.length, 'boundary', 'boundaries')];
  const hash = createHash('sha256').update(PAGE_SCRIPT).digest('base64');
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>${verdict}: ${escape(title)}</title><style>${PAGE_STYLE}</style></head>
<body><header><h1${failed > 0 ? ' class="fail"' : ''}>${verdict}</h1><p>${escape(details.filter(Boolean).join(' · '))}</p></header>
<main${map ? ' class="mapped"' : ''}>${map ? figure(map.svg, boundaries.length > 0) : ''}
<section aria-label="Cases"><div id="filter" hidden><input id="search" type="search" placeholder="Search the cases" aria-label="Search the cases">
<select id="kind" aria-label="Result"><option value="">All</option><option value="fail">Failed (${failed})</option><option value="pass">Passed (${passed})</option></select></div>
<div id="scroll"><ol>${items(false)}
${items(true)}</ol><button id="more" hidden></button><p id="none" hidden>No case matches.</p></div></section></main>
<script>${PAGE_SCRIPT}</script></body></html>
`;
}
