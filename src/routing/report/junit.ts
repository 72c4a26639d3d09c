import { element, type XmlElement } from '../../xml/tree.js';
import { writeXml } from '../../xml/write.js';
import type { CaseResult } from '../case.js';
import type { RoutingReport } from '../run.js';
import { failureLines } from './wording.js';

function testCase(result: CaseResult, classname: string): XmlElement {
  const { name, pass, expected, actual, explanation } = result;
  const message = actual === 'bad-entry' ? explanation : `expected ${expected}, got ${actual}`;
  const failure = pass ? undefined : element('', 'failure', { message }, [failureLines(result).join('\n')]);
  const note = pass && explanation ? element('', 'system-out', {}, [explanation]) : undefined;
  return element('', 'testcase', { name, classname }, [failure, note]);
}

/** The report as JUnit XML, which CI systems display. */
export function junitReport(
  { results, failed }: RoutingReport,
  { title = 'routing' }: { title?: string } = {},
): string {
  const totals = { name: title, tests: String(results.length), failures: String(failed), errors: '0' };
  const cases = results.map((result) => testCase(result, title));
  return writeXml(element('', 'testsuites', totals, [element('', 'testsuite', totals, cases)]));
}
