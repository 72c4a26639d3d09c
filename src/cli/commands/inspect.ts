import type { Command } from 'commander';
import { GeopresenceError } from '../../base/errors.js';
import { explanationOf, findingsIn, inspectionOf } from '../../inspect/inspect.js';
import type { Unsealer } from '../../smime/unsealer.js';
import { streamInput } from '../input.js';
import { addLimitFlags, addTraceFlags, inTermsOfFlags, type LimitFlags, type TraceFlags } from '../limit-flags.js';
import { withProgress } from '../progress.js';
import { addUnsealFlags, unsealerFrom, type UnsealFlags } from '../sealing/seal-flags.js';
import { print } from '../terminal.js';

interface InspectFlags extends UnsealFlags, LimitFlags, TraceFlags {
  readonly json?: boolean;
  readonly strict?: boolean;
}

const HELP = `
The file may hold a PIDF document, a bare civic address or shape, a MIME body, a SIP
message, a log with SIP messages in it, or a pcap or pcapng capture. Many messages are
listed by call, with the hop at which a location changed. Nothing is fetched.

Example:
  geopresence inspect invite.sip
  geopresence inspect location.xml --json --strict
  geopresence inspect call.pcap --message 3`;

export function define(command: Command): void {
  command
    .description(
      'Explain the locations in a file, log or capture: where each is, what its rules allow, and how it departs from the RFCs.',
    )
    .argument('<file>', 'the file, or - for standard input')
    .option('--json', 'print the document as JSON')
    .option('--strict', 'exit with 1 if there is any warning');
  addTraceFlags(command);
  addUnsealFlags(command);
  addLimitFlags(command)
    .addHelpText('after', HELP)
    .action((file: string, flags: InspectFlags) => inspect(file, flags).catch(inTermsOfFlags));
}

async function inspect(file: string, flags: InspectFlags): Promise<void> {
  const now = Date.now();
  let unsealer: Promise<Unsealer> | undefined;
  const findings = await findingsIn(withProgress(streamInput(file), file), {
    now,
    call: flags.call,
    message: flags.message,
    limits: flags,
    requireSignature: flags.requireSignature,
    unsealer: () => (unsealer ??= unsealerFrom(flags)),
  });
  const { warnings, trace } = findings;
  print(flags.json ? JSON.stringify(inspectionOf(findings), undefined, 2) : await explanationOf(findings, now));
  if (trace?.error) throw new GeopresenceError(trace.error.code, trace.error.message);
  if (flags.strict && warnings.length > 0) {
    throw new GeopresenceError('not-strict', `--strict allows no warning, and there are ${warnings.length}.`);
  }
}
