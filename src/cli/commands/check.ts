import type { Command } from 'commander';
import { oneLine } from '../../base/printable.js';
import type { Problem } from '../../gis/problem.js';
import { checkGis, SLIVER_METRES } from '../../routing/check/check.js';
import type { Finding } from '../../routing/check/finding.js';
import { findingsReport } from '../../routing/report/findings.js';
import { numberFlag, repeatable, usageError } from '../flags.js';
import { checkFiles, shortNames } from '../routing/files.js';
import { addGisFlags, gisFiles, type GisFlags, hasGis } from '../routing/gis-flags.js';
import { checkFieldsExist, describeGis, loadGis } from '../routing/gis.js';
import { printFindings, writeReport } from '../routing/output.js';
import { provenanceOf } from '../routing/provenance.js';
import { print, tell } from '../terminal.js';

interface CheckFlags extends GisFlags {
  readonly against?: string[];
  readonly sliver: number;
  readonly json?: boolean;
  readonly html?: string;
}

const unread = ({ place, message }: Problem): Finding => ({ kind: 'bad-entry', message: `${place}: ${message}` });

async function check(flags: CheckFlags): Promise<void> {
  const { against = [], asOf, sliver, column, json, html } = flags;
  if (!hasGis(flags)) throw usageError('Give --gis FILE or --boundaries FILE.');
  const inputs = [...gisFiles(flags), ...against];
  checkFiles(inputs, [html], json);
  const { data, problems, addressProblems } = await loadGis(flags);
  const old = against.length > 0 ? await loadGis({ boundaries: against, column }) : undefined;
  checkFieldsExist(flags, [...data.fields, ...(old?.data.fields ?? [])]);
  tell(oneLine(`Checking ${describeGis(data)}`));

  const findings = [
    ...[...problems, ...(old?.problems ?? []), ...addressProblems].map(unread),
    ...checkGis(data, { against: old?.data.boundaries, asOf, sliver }),
  ];
  process.exitCode = findings.length > 0 ? 1 : 0;
  if (json)
    print(JSON.stringify({ findings: findings.map((finding) => ({ ...finding, rings: undefined })) }, undefined, 2));
  else if (html !== '-') printFindings(findings, sliver);
  if (html === undefined) return;
  const title = `${shortNames(gisFiles(flags))} checked${old ? ` against ${shortNames(against)}` : ''}`;
  await writeReport(html, findingsReport(findings, data, { title, sliver, ...(await provenanceOf(inputs, asOf)) }));
}

export function define(command: Command): void {
  command.description('Find overlaps, gaps, invalid geometry, and addresses that route nowhere or to two places.');
  addGisFlags(command, '<files...>')
    .option('--against <file>', 'also find what these earlier boundaries sent elsewhere (repeatable)', repeatable)
    .option('--sliver <metres>', 'leave out areas that are narrower', numberFlag(0, 1000), SLIVER_METRES)
    .option('--json', 'print the findings as JSON')
    .option('--html <file>', 'also write one page with a map')
    .addHelpText(
      'after',
      `
Example:
  geopresence check --gis county.gpkg --html check.html
  geopresence check --gis county.gpkg --against last-year.gpkg`,
    )
    .action(check);
}
