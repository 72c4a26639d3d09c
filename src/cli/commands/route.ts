import { type Command, Option } from 'commander';
import { oneLine } from '../../base/printable.js';
import { junitReport } from '../../routing/report/junit.js';
import { counted } from '../../routing/report/wording.js';
import { runCases } from '../../routing/run.js';
import { durationFlag, integerFlag, repeatable, usageError } from '../flags.js';
import { interruption } from '../interruption.js';
import { checkFiles, loadCases, shortNames } from '../routing/files.js';
import { addGisFlags, gisFiles } from '../routing/gis-flags.js';
import { printTable, progress, writeReport } from '../routing/output.js';
import { checkTargetFlags, type TargetFlags, targetFrom } from '../routing/target.js';
import { print, tell } from '../terminal.js';

interface RouteFlags extends TargetFlags {
  readonly json?: boolean;
  readonly junit?: string;
  readonly html?: string;
  readonly concurrency: number;
}

/** `--boundaries` takes several files and `--by-reference` may take a URL, so a table that follows lands in them. */
function swallowedTable(flags: RouteFlags): [string | undefined, RouteFlags] {
  const { boundaries = [], byReference } = flags;
  if (boundaries.length > 1) return [boundaries.at(-1), { ...flags, boundaries: boundaries.slice(0, -1) }];
  const isTable = typeof byReference === 'string' && !byReference.includes('://');
  return isTable ? [byReference, { ...flags, byReference: true }] : [undefined, flags];
}

async function route(given: string | undefined, parsed: RouteFlags): Promise<void> {
  const [casesPath, flags] = given === undefined ? swallowedTable(parsed) : [given, parsed];
  if (casesPath === undefined) throw usageError('Give the table of cases, as in: route cases.csv --gis county.gpkg');
  checkTargetFlags(flags);
  const inputs = [casesPath, ...gisFiles(flags)];
  checkFiles(inputs, [flags.junit, flags.html], flags.json);
  const { router, description, gis, problems = [] } = await targetFrom(flags);
  const rows = await loadCases(casesPath, flags.column);
  if (flags.sip !== undefined && rows.some((row) => 'invalid' in row)) {
    tell('warning: SIP carries no validation, so the column invalid is not checked. [validation-unchecked]');
  }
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

  // Also a case that was never compared has the field.
  const results = flags.listen
    ? report.results.map((each) => ({ ...each, differences: each.differences ?? [] }))
    : report.results;
  if (flags.json) print(JSON.stringify({ ...report, results }, undefined, 2));
  else if (flags.junit !== '-' && flags.html !== '-') printTable(report);
  const name = shortNames([casesPath]);
  if (flags.junit !== undefined) await writeReport(flags.junit, junitReport(report, { title: name }));
  if (flags.html === undefined) return;
  const { htmlReport } = await import('../../routing/report/html.js');
  const { provenanceOf } = await import('../routing/provenance.js');
  const title = `${name} routed by ${gis ? shortNames(gisFiles(flags)) : description}`;
  await writeReport(flags.html, htmlReport(report, { title, gis, provenance: await provenanceOf(inputs, flags.asOf) }));
}

export function define(command: Command): void {
  command
    .description('Check that an emergency call from each place in a table reaches the expected answering point.')
    .usage('[options] <cases>')
    .argument(
      '[cases]',
      'CSV or JSON with name, expect, and lat and lon, civic elements or file; - for standard input',
    );
  addGisFlags(command, '<files...>')
    .option('--lost <url>', 'ask a LoST server')
    .option('--sip <url>', 'place test calls through a SIP router, at ws://, wss://, tcp://, tls:// or udp://')
    .option('--live', 'with --sip, dial the real emergency URN instead of urn:service:test.sos, or any --dial')
    .option('--dial <uri>', 'with --sip, dial this in place of the URN, such as 933 or sip:933@carrier.example')
    .option('--header <line>', 'with --sip, add "Name: value" to each INVITE; repeatable', repeatable)
    .option('--listen <url>', 'with --sip, answer the calls behind the router, and compare their locations')
    .option('--origin <url>', 'with --listen, fetch references from this origin; repeatable', repeatable)
    .option('--by-reference [url]', 'with --sip, send location URIs, served here (default: http://127.0.0.1:0)')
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
  geopresence route cases.csv --gis county.gpkg --html report.html
  geopresence route cases.csv --sip udp://127.0.0.1:5060 --junit routing.xml

where cases.csv is:
  name,lat,lon,radius,expect
  Town hall,44.52,-100.31,25,sip:psap@alder.example`,
    )
    .action(route);
}
