import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import type { CaseResult } from '../../routing/case.js';
import type { Finding } from '../../routing/check/finding.js';
import { countsByKind, firstOfEachKind } from '../../routing/report/findings.js';
import { counted, failureLines, sizeAndPlaceOf } from '../../routing/report/wording.js';
import type { RoutingReport } from '../../routing/run.js';
import { print, tell } from '../terminal.js';

/** In a longer table the failures would scroll away. */
const MAX_TABLE_ROWS = 200;
const MAX_FINDINGS_OF_A_KIND = 50;
const MAX_NAME_WIDTH = 40;

/** One line that is rewritten on a terminal, and a line every two seconds in a log. Quick work shows none. */
export function statusLine(): { show: (line: () => string) => void; clear: () => void } {
  const { isTTY } = process.stderr;
  let shownAt = Date.now();
  return {
    show(line) {
      if (Date.now() - shownAt < (isTTY ? 100 : 2000)) return;
      shownAt = Date.now();
      if (isTTY) process.stderr.write(`\r\x1b[K${line()}`);
      else tell(line());
    },
    clear() {
      if (isTTY) process.stderr.write('\r\x1b[K');
    },
  };
}

export function progress(total: number): { advance: (result: CaseResult) => void; finish: () => void } {
  const status = statusLine();
  let [done, failed] = [0, 0];
  return {
    advance({ pass }) {
      done++;
      if (!pass) failed++;
      status.show(() => `${done} of ${total} done, ${failed} failed`);
    },
    finish: status.clear,
  };
}

function tableOf(results: readonly CaseResult[]): string {
  const width = Math.min(MAX_NAME_WIDTH, Math.max(4, ...results.map(({ name }) => oneLine(name).length)));
  const uriWidth = Math.min(MAX_NAME_WIDTH, Math.max(7, ...results.map(({ actual }) => actual.length)));
  const line = (mark: string, name: string, actual: string, via = ''): string =>
    oneLine(`${mark.padEnd(6)}  ${oneLine(name).padEnd(width)}  ${actual.padEnd(uriWidth)}  ${via}`).trimEnd();
  const rows = results.map(({ pass, name, actual, via }) => line(pass ? 'ok' : 'FAIL', name, actual, via));
  return [line('result', 'case', 'went to', results.some(({ via }) => via) ? 'found at' : ''), ...rows].join('\n');
}

function detailsOf(result: CaseResult): string {
  const { pass, name, row, actual, explanation = '' } = result;
  const heading = `${pass ? 'NOTE' : 'FAIL'} ${name}${row && actual !== 'bad-entry' ? ` (row ${row})` : ''}`;
  return [heading, ...(pass ? [explanation] : failureLines(result))].map(oneLine).join('\n  ');
}

export function printTable({ results, passed, failed }: RoutingReport): void {
  const skipped = results.filter(({ actual }) => actual === 'not-run');
  // Where an address was found stands in the table.
  const hasNote = ({ explanation, via, warnings }: CaseResult): unknown => (via ? warnings : explanation);
  const notable = results.filter((result) => (!result.pass || hasNote(result)) && result.actual !== 'not-run');
  const blocks = [
    results.length <= MAX_TABLE_ROWS && tableOf(results),
    ...notable.map(detailsOf),
    skipped[0] && `${counted(skipped.length, 'case')} did not run. ${skipped[0].explanation}`,
    `${passed} passed, ${failed} failed`,
  ];
  print(blocks.filter(Boolean).join('\n\n'));
}

export function printFindings(findings: readonly Finding[], sliver: number): void {
  const shown = firstOfEachKind(findings, MAX_FINDINGS_OF_A_KIND);
  const line = (kind: string, size: string, place: string, message: string): string =>
    `${kind.padEnd(17)}  ${size.padStart(11)}  ${place.padEnd(22)}  ${oneLine(message)}`;
  const rows = shown.map((finding) => line(finding.kind, ...sizeAndPlaceOf(finding), finding.message));
  const counts = [...countsByKind(findings)].map(([kind, count]) => `${count} ${kind}`).join(', ');
  const blocks = [
    rows.length > 0 && [line('finding', 'area', 'at', 'what'), ...rows].join('\n'),
    shown.length < findings.length &&
      `These are the first ${MAX_FINDINGS_OF_A_KIND} of each kind. --json has them all.`,
    `${counts ? `${counted(findings.length, 'finding')}: ${counts}` : 'No findings'}. Areas narrower than ${sliver} m are left out.`,
  ];
  print(blocks.filter(Boolean).join('\n\n'));
}

export async function writeReport(path: string, content: string): Promise<void> {
  if (path === '-') return print(content.trimEnd());
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, content);
  } catch (cause) {
    throw new GeopresenceError('file-unwritable', `Cannot write the report ${path}: ${messageOf(cause)}.`, { cause });
  }
}
