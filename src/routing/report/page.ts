// The page that both reports share: a verdict, what was run, a map and a list.
import { createHash } from 'node:crypto';
import { escapeAttribute as escape } from '../../xml/write.js';
import { PAGE_SCRIPT } from './page-script.js';
import { PAGE_STYLE } from './page-style.js';

/** What makes a report evidence: when it was made, by what and from what. */
export interface Provenance {
  /** When it was made, in milliseconds since 1970. The default is now. */
  readonly date?: number;
  /** The time at which `Effective` and `Expire` were judged, if that was another. */
  readonly asOf?: number;
  /** Of geopresence. */
  readonly version?: string;
  readonly inputs?: readonly { readonly name: string; readonly sha256?: string }[];
}

export interface Page {
  readonly verdict: string;
  readonly isBad: boolean;
  readonly title: string;
  readonly details: readonly string[];
  readonly map?: string;
  /** HTML, as are `items`. */
  readonly legend: string;
  readonly items: readonly string[];
  /** What is listed, such as `case`. */
  readonly noun: string;
  /** The class of some items, and what the filter calls them. */
  readonly kinds: readonly (readonly [name: string, label: string])[];
}

const timeOf = (time: number): string => `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')} UTC`;

function provenanceOf({ date = Date.now(), asOf, version, inputs = [] }: Provenance): string {
  const facts = [
    `Made ${timeOf(date)}`,
    version && `geopresence ${version}`,
    asOf !== undefined && `data as of ${timeOf(asOf)}`,
  ];
  const files = inputs.map(
    ({ name, sha256 }) => `<dt>${escape(name)}</dt><dd>${sha256 ? `SHA-256 ${escape(sha256)}` : ''}</dd>`,
  );
  return `<aside><p>${escape(facts.filter(Boolean).join(' · '))}</p><dl>${files.join('')}</dl></aside>`;
}

const figure = (svg: string, legend: string): string => `<figure>${svg}
<div id="zoom" hidden><button id="in" aria-label="Zoom in">+</button><button id="out" aria-label="Zoom out">−</button><button id="fit">Fit</button></div>
<figcaption>${legend}</figcaption></figure>`;

/** It needs no other file, and its policy forbids any network request. */
export function writePage(
  { verdict, isBad, title, details, map, legend, items, noun, kinds }: Page,
  provenance: Provenance,
): string {
  const hash = createHash('sha256').update(PAGE_SCRIPT).digest('base64');
  const options = kinds.map(([name, label]) => `<option value="${name}">${label}</option>`);
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>${verdict}: ${escape(title)}</title><style>${PAGE_STYLE}</style></head>
<body><header><div><h1${isBad ? ' class="fail"' : ''}>${verdict}</h1><p>${escape([title, ...details].join(' · '))}</p></div>${provenanceOf(provenance)}</header>
<main${map ? ' class="mapped"' : ''}>${map ? figure(map, legend) : ''}
<section aria-label="The ${noun}s"><div id="filter" hidden><input id="search" type="search" placeholder="Search the ${noun}s" aria-label="Search the ${noun}s">
<select id="kind" aria-label="Result"><option value="">All</option>${options.join('')}</select></div>
<div id="scroll"><ol>${items.join('\n')}</ol><button id="more" hidden></button><p id="none" hidden>No ${noun} matches.</p></div></section></main>
<script>${PAGE_SCRIPT}</script></body></html>
`;
}
