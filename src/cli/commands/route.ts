import { basename, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { oneLine } from '../../base/printable.js';
import { htmlReport } from '../../routing/report/html.js';
import { junitReport } from '../../routing/report/junit.js';
import { counted } from '../../routing/report/wording.js';
import { runCases } from '../../routing/run.js';
import { durationFlag, integerFlag, repeatable, usageError } from '../flags.js';
import { interruption } from '../interruption.js';
import { fileName, loadCases } from '../routing/files.js';
import { printTable, progress, writeReport } from '../routing/output.js';
import { checkTargetFlags, type TargetFlags, targetFrom } from '../routing/target.js';
import { print, tell } from '../terminal.js';

interface RouteFlags extends TargetFlags {
  readonly json?: boolean;
  readonly junit?: string;
  readonly html?: string;
  readonly concurrency: number;
}

function checkFiles(casesPath: string, { boundaries = [], json, junit, html }: RouteFlags): void {
  const inputs = [casesPath, ...boundaries];
  if (inputs.filter((path) => path === '-').length > 1) throw usageError('Only one file can be standard input.');
  if ([json, junit === '-', html === '-'].filter(Boolean).length > 1) {
    throw usageError('Only one report can go to standard output.');
  }
  const taken = inputs.map((path) => resolve(path));
  for (const report of [junit, html]) {
    if (report === undefined || report === '-') continue;
    if (taken.includes(resolve(report))) throw usageError(`${report} is named twice, and would be overwritten.`);
    taken.push(resolve(report));
  }
}

async function route(casesPath: string, flags: RouteFlags): Promise<void> {
  checkTargetFlags(flags);
  checkFiles(casesPath, flags);
  const { router, description, boundaries, problems = [] } = await targetFrom(flags);
  const rows = await loadCases(casesPath);
  const cases = [...rows, ...problems.map(({ place, message }) => ({ name: place, problem: message }))];
  const dialling = flags.sip === undefined ? '' : flags.live ? ', dialling REAL emergency services' : ', as test calls';
  tell(oneLine(`Routing ${counted(rows.length, 'case')} by ${description}${dialling}`));

  const { advance, finish } = progress(cases.length);
  const report = await runCases(cases, router, {
    concurrency: flags.concurrency,
    signal: interruption(),
    onResult: advance,
  });
  finish();
  process.exitCode = report.failed > 0 ? 1 : 0;

  if (flags.json) print(JSON.stringify(report, undefined, 2));
  else if (flags.junit !== '-' && flags.html !== '-') printTable(report);
  const name = basename(fileName(casesPath));
  const title = `${name} routed by ${flags.boundaries?.map((path) => basename(fileName(path))).join(', ') ?? description}`;
  if (flags.junit !== undefined) await writeReport(flags.junit, junitReport(report, { title: name }));
  if (flags.html !== undefined) await writeReport(flags.html, htmlReport(report, { title, boundaries }));
}

export function define(command: Command): void {
  command
    .description('Check that an emergency call from each place in a table reaches the expected answering point.')
    .argument('<cases>', 'CSV or JSON with name, expect, and lat and lon, civic elements or file; - for standard input')
    .option('--boundaries <files...>', 'route offline, by GeoJSON boundaries')
    .option('--lost <url>', 'ask a LoST server')
    .option('--sip <url>', 'place test calls through a SIP router, at ws://, wss://, tcp://, tls:// or udp://')
    .option('--live', 'with --sip, dial the real emergency URN instead of urn:service:test.sos')
    .option('--json', 'print the results as JSON')
    .option('--junit <file>', 'also write JUnit XML')
    .option('--html <file>', 'also write one page with a map')
    .option('--timeout <duration>', 'how long to wait for each answer', durationFlag, '10s')
    .option('--concurrency <count>', 'how many cases are in flight at once', integerFlag(1, 100), 4)
    .addOption(new Option('--as <uri>', 'with --sip, the caller').env('GEOPRESENCE_AS'))
    .option('--password-file <file>', "the caller's SIP password (default: env GEOPRESENCE_PASSWORD)")
    .option('--cert <file>', 'a TLS client certificate, in PEM')
    .option('--key <file>', 'its private key')
    .option('--trust <file>', "trust this CA for TLS instead of the system's (repeatable)", repeatable)
    .addHelpText(
      'after',
      `
Example:
  geopresence route cases.csv --boundaries boundaries.geojson --html report.html
  geopresence route cases.csv --sip udp://127.0.0.1:5060 --junit routing.xml

where cases.csv is:
  name,lat,lon,radius,expect
  Town hall,44.52,-100.31,25,sip:psap@alder.example`,
    )
    .action(route);
}
