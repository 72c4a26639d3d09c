import { type Command, InvalidArgumentError, Option } from 'commander';
import { messageOf, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { type Format, FORMATS, readSource } from '../../inspect/convert/read.js';
import { inLanguage, writeAs } from '../../inspect/convert/write.js';
import { expiryWarnings } from '../../inspect/findings.js';
import { checkUri } from '../../pidf/create.js';
import { usageError } from '../flags.js';
import { streamInput } from '../input.js';
import { addLimitFlags, addTraceFlags, inTermsOfFlags, type LimitFlags, type TraceFlags } from '../limit-flags.js';
import { withProgress } from '../progress.js';
import { print, tell } from '../terminal.js';

interface ConvertFlags extends LimitFlags, TraceFlags {
  readonly to: Format;
  readonly from?: Format;
  readonly language?: string;
  readonly entity?: string;
  readonly legacy?: boolean;
}

const HELP = `
"pidf" input is what inspect reads, unsealed; a log or capture must hold one location.
"dhcp" is the civic option's payload (what, country, elements) in hex.
Warnings go to standard error.

Example:
  geopresence convert vendor.xml --to pidf
  geopresence convert area.geojson --to pidf --entity pres:alice@example.com`;

export function define(command: Command): void {
  command
    .description('Convert a location between PIDF-LO, JSON, GeoJSON and DHCP.')
    .argument('<file>', 'the file, or - for standard input')
    .addOption(new Option('--to <format>', 'the format to write').choices(FORMATS).makeOptionMandatory())
    .addOption(new Option('--from <format>', 'the format to read, if it cannot be told').choices(FORMATS))
    .option('--language <list>', 'merge the languages of an address into one, such as "de, en;q=0.5"')
    .option('--entity <uri>', 'whose location this is', entityFlag)
    .option('--legacy', 'write the GML 3.0 and civicLoc forms, for old receivers');
  addTraceFlags(command);
  addLimitFlags(command)
    .addHelpText('after', HELP)
    .action((file: string, flags: ConvertFlags) => convert(file, flags).catch(inTermsOfFlags));
}

function entityFlag(value: string): string {
  try {
    return checkUri(value, 'entity');
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

async function convert(file: string, flags: ConvertFlags): Promise<void> {
  const { from, to, language, entity, call, message } = flags;
  if (flags.legacy && to !== 'pidf') throw usageError('--legacy goes with --to pidf only.');
  const now = Date.now();
  const warnings: Warning[] = [];
  const input = withProgress(streamInput(file), file);
  let presence = await readSource(input, { from, call, message, now, limits: flags, warnings });
  if (entity) presence = { ...presence, entity };
  if (language !== undefined) presence = inLanguage(presence, language);
  for (const warning of expiryWarnings({ presence }, now)) warnings.push(warning);
  try {
    print(await writeAs(to, presence, { legacy: flags.legacy, warnings }));
  } finally {
    // Also before an error, which they may explain.
    for (const { code, message, place } of warnings) {
      tell(oneLine(`warning: ${place ? `${place}: ` : ''}${message} [${code}]`));
    }
  }
}
