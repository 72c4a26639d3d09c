// The flags for GIS data, which route, check and serve share. This file loads none of the code that reads it.
import { type Command, InvalidArgumentError } from 'commander';
import type { ColumnName } from '../../routing/files/columns.js';
import { readTime } from '../../routing/files/dates.js';
import { repeatable, usageError } from '../flags.js';

export interface GisFlags {
  readonly gis?: string[];
  readonly boundaries?: string[];
  readonly addresses?: string[];
  readonly roads?: string[];
  readonly column?: ColumnName[];
  readonly asOf?: number;
}

function columnFlag(value: string, earlier: ColumnName[] = []): ColumnName[] {
  const [, name, field] = /^([^=]+)=(.+)$/.exec(value) ?? [];
  if (!name || !field) throw new InvalidArgumentError("Give our name and the file's, such as RD=STR_NAME.");
  return [...earlier, { name: name.trim(), field }];
}

function timeFlag(value: string): number {
  const time = readTime(value);
  if (time === undefined)
    throw new InvalidArgumentError('Give a date or a time, such as 2030-01-31 or 2030-01-31T12:00Z.');
  return time;
}

/** `route` has always taken several files after one `--boundaries`, and `serve` one. */
export function addGisFlags(command: Command, boundaries: '<file>' | '<files...>' = '<file>'): Command {
  return command
    .option('--gis <file>', "an authority's data set, with NENA's layers (repeatable)", repeatable)
    .option(`--boundaries ${boundaries}`, 'service boundaries; FILE:LAYER picks a layer (repeatable)', repeatable)
    .option('--addresses <file>', 'address points, or a table of the addresses that exist (repeatable)', repeatable)
    .option('--roads <file>', 'road centrelines with address ranges (repeatable)', repeatable)
    .option('--column <name=field>', "the file's field holds our column, as in RD=STR_NAME (repeatable)", columnFlag)
    .option('--as-of <time>', 'judge Effective and Expire at this time (default: now)', timeFlag);
}

export const gisFiles = ({ gis = [], boundaries = [], addresses = [], roads = [] }: GisFlags): string[] => [
  ...gis,
  ...boundaries,
  ...addresses,
  ...roads,
];

/** Whether there are boundaries to route by. The other flags are refused without them. */
export function hasGis(flags: GisFlags): boolean {
  if (flags.gis ?? flags.boundaries) return true;
  const stray = flags.addresses ? '--addresses' : flags.roads ? '--roads' : flags.asOf !== undefined && '--as-of';
  if (stray) throw usageError(`${stray} needs --boundaries or --gis.`);
  return false;
}
