import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import type { CaseResult } from '../../routing/case.js';
import { counted, failureLines } from '../../routing/report/wording.js';
import type { RoutingReport } from '../../routing/run.js';
import { print, tell } from '../terminal.js';

/** In a longer table the failures would scroll away. */
const MAX_TABLE_ROWS = 200;
const MAX_NAME_WIDTH = 40;

/** One line that is rewritten on a terminal, and a line every two seconds in a log. */
export function progress(total: number): { advance: (result: CaseResult) => void; finish: () => void } {
  const { isTTY } = process.stderr;
  let [done, failed, shownAt] = [0, 0, Date.now()];
  return {
    advance({ pass }) {
      done++;
      if (!pass) failed++;
      if (Date.now() - shownAt < (isTTY ? 100 : 2000)) return;
      shownAt = Date.now();
      const line = `${done} of ${total} done, ${failed} failed`;
      if (isTTY) process.stderr.write(`\r${line}`);
      else tell(line);
    },
    finish() {
      if (isTTY) process.stderr.write('\r\x1b[K');
    },
  };
}

function tableOf(results: readonly CaseResult[]): string {
  const width = Math.min(MAX_NAME_WIDTH, Math.max(4, ...results.map(({ name }) => oneLine(name).length)));
  const line = (mark: string, name: string, actual: string): string =>
    `${mark.padEnd(6)}  ${oneLine(name).padEnd(width)}  ${oneLine(actual)}`;
  const rows = results.map(({ pass, name, actual }) => line(pass ? 'ok' : 'FAIL', name, actual));
  return [line('result', 'case', 'went to'), ...rows].join('\n');
}

function detailsOf(result: CaseResult): string {
  const { pass, name, row, actual, explanation = '' } = result;
  const heading = `${pass ? 'NOTE' : 'FAIL'} ${name}${row && actual !== 'bad-entry' ? ` (row ${row})` : ''}`;
  return [heading, ...(pass ? [explanation] : failureLines(result))].map(oneLine).join('\n  ');
}

export function printTable({ results, passed, failed }: RoutingReport): void {
  const skipped = results.filter(({ actual }) => actual === 'not-run');
  const notable = results.filter(({ pass, explanation, actual }) => (!pass || explanation) && actual !== 'not-run');
  const blocks = [
    results.length <= MAX_TABLE_ROWS && tableOf(results),
    ...notable.map(detailsOf),
    skipped[0] && `${counted(skipped.length, 'case')} did not run. ${skipped[0].explanation}`,
    `${passed} passed, ${failed} failed`,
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
