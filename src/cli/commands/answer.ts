import { once } from 'node:events';
import type { Command } from 'commander';
import { hasCode, messageOf } from '../../base/errors.js';
import { AnsweringPoint } from '../../routing/answering/answering-point.js';
import { secureContextOf } from '../../routing/lost-client/tls-fetch.js';
import { integerFlag, repeatable, usageError } from '../flags.js';
import { interruption, leave } from '../interruption.js';
import { describeCall } from '../routing/call-output.js';
import { readPem, usesTls } from '../routing/pem.js';
import { print, tell } from '../terminal.js';

interface Flags {
  readonly listen?: string[];
  readonly origin?: string[];
  readonly cert?: string;
  readonly key?: string;
  readonly count?: number;
  readonly json?: boolean;
}

const DEFAULT_URL = 'udp://127.0.0.1:5060';

export function define(command: Command): void {
  command
    .description("Act as an answering point for tests: show each call's location, answer with no media, and hang up.")
    .option(
      '--listen <url>',
      `ws://, wss://, tcp://, tls:// or udp://; repeatable (default: ${DEFAULT_URL})`,
      repeatable,
    )
    .option('--origin <url>', 'fetch locations by reference from this origin; repeatable', repeatable)
    .option('--cert <file>', 'for tls:// and wss://, the certificate, in PEM')
    .option('--key <file>', 'its private key')
    .option('--count <count>', 'exit after this many calls', integerFlag(1, 1e9))
    .option('--json', 'print a line of JSON for each call')
    .addHelpText('after', '\nExample:\n  geopresence answer --listen udp://127.0.0.1:5070 --listen ws://127.0.0.1:5071')
    .action(answer);
}

async function answer({ listen = [DEFAULT_URL], origin, cert, key, count = Infinity, json }: Flags): Promise<void> {
  const isSecure = listen.some(usesTls);
  if (isSecure ? !cert || !key : (cert ?? key))
    throw usageError('--cert and --key go with tls:// or wss://, and those need both.');
  const tls = cert && key ? { certificate: await readPem(cert), key: await readPem(key) } : undefined;
  // For its error, which says what is wrong with the pair.
  if (tls) secureContextOf({ cert: tls.certificate, key: tls.key });
  const stopped = once(interruption(), 'abort');
  let shown = Promise.resolve();
  let left = count;
  const point = new AnsweringPoint({
    origins: origin,
    tls,
    onCall(call) {
      // In the order of their answers, however long each takes to read.
      shown = shown.then(async () => print(await describeCall(call, json)));
      if (--left === 0) leave(0);
    },
  });
  try {
    for (const url of listen) tell(`listening on ${await point.listen(url)}`);
    await stopped;
  } catch (error) {
    throw hasCode(error, 'invalid-sip-url') ? usageError(messageOf(error)) : error;
  } finally {
    await point.close();
    await shown;
  }
}
