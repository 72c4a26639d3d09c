import type { Command } from 'commander';
import { GeopresenceError } from '../../base/errors.js';
import { examine, inspectionOf } from '../../inspect/inspect.js';
import { report } from '../../inspect/report.js';
import type { Unsealer } from '../../smime/unsealer.js';
import { readInput } from '../input.js';
import { addLimitFlags, inTermsOfFlags, type LimitFlags } from '../limit-flags.js';
import { addUnsealFlags, unsealerFrom, type UnsealFlags } from '../sealing/seal-flags.js';
import { print } from '../terminal.js';

interface InspectFlags extends UnsealFlags, LimitFlags {
  readonly json?: boolean;
  readonly strict?: boolean;
}

const HELP = `
The file may hold a PIDF document, a bare civic address or shape, a MIME body, or a whole
SIP message as pasted from a log. Nothing that it refers to is fetched.

Example:
  geopresence inspect invite.sip
  geopresence inspect location.xml --json --strict`;

export function define(command: Command): void {
  command
    .description('Explain a location object: where it is, what its rules allow, and how it departs from the RFCs.')
    .argument('<file>', 'the file, or - for standard input')
    .option('--json', 'print the document as JSON')
    .option('--strict', 'exit with 1 if there is any warning');
  addUnsealFlags(command);
  addLimitFlags(command)
    .addHelpText('after', HELP)
    .action((file: string, flags: InspectFlags) => inspect(file, flags).catch(inTermsOfFlags));
}

async function inspect(file: string, flags: InspectFlags): Promise<void> {
  const now = Date.now();
  let unsealer: Promise<Unsealer> | undefined;
  const findings = await examine(await readInput(file, flags.maxBytes), {
    now,
    limits: flags,
    requireSignature: flags.requireSignature,
    unsealer: () => (unsealer ??= unsealerFrom(flags)),
  });
  const { warnings } = findings;
  print(flags.json ? JSON.stringify(inspectionOf(findings), undefined, 2) : report(findings, now));
  if (flags.strict && warnings.length > 0) {
    throw new GeopresenceError('not-strict', `--strict allows no warning, and there are ${warnings.length}.`);
  }
}
