import { setMaxListeners } from 'node:events';
import { setImmediate as breathe } from 'node:timers/promises';
import { GeopresenceError } from '../base/errors.js';
import type { BadCase, CaseResult, Outcome, Router, RoutingCase } from './case.js';

export interface RunOptions {
  /** How many cases are in flight at once. The default is 4. */
  readonly concurrency?: number;
  /** Stops the run. Calls in flight are ended, and the cases that are left fail as `not-run`. */
  readonly signal?: AbortSignal;
  readonly onResult?: (result: CaseResult) => void;
}

export interface RoutingReport {
  /** In the order of the cases. */
  readonly results: readonly CaseResult[];
  readonly passed: number;
  readonly failed: number;
}

/** Without this, a dead router would cost a timeout for each of a thousand cases. */
const MAX_UNANSWERED = 10;

const failure = (actual: string, explanation: string): Outcome => ({ actual, pass: false, explanation });

/**
 * Runs each case against a router, which it then closes.
 *
 * @example
 * const { failed } = await runCases(await readCases(csv), sipRouter('udp://127.0.0.1:5060'));
 */
export async function runCases(
  cases: readonly (RoutingCase | BadCase)[],
  router: Router,
  { concurrency = 4, signal, onResult }: RunOptions = {},
): Promise<RoutingReport> {
  const results: CaseResult[] = [];
  let next = 0;
  let unanswered = 0;
  // Each case in flight listens.
  if (signal) setMaxListeners(0, signal);

  async function outcomeOf(routingCase: RoutingCase | BadCase): Promise<Outcome> {
    if ('problem' in routingCase) return failure('bad-entry', routingCase.problem);
    if (signal?.aborted) return failure('not-run', 'The run was interrupted.');
    if (unanswered >= MAX_UNANSWERED) return failure('not-run', `${MAX_UNANSWERED} cases in a row had no answer.`);
    try {
      const outcome = await router.route(routingCase, signal);
      unanswered = 0;
      return outcome;
    } catch (error) {
      if (signal?.aborted) return failure('not-run', 'The run was interrupted.');
      if (!(error instanceof GeopresenceError)) throw error;
      if (/-(?:timeout|unreachable)$/.test(error.code)) unanswered++;
      return failure(error.code, error.message);
    }
  }

  async function work(): Promise<void> {
    while (next < cases.length) {
      const index = next++;
      const routingCase = cases[index]!;
      const { name, row, expect = '' } = routingCase;
      const { shape, address, service } = routingCase as Partial<RoutingCase>;
      const result = { name, expected: expect, ...(await outcomeOf(routingCase)), row, service, shape, address };
      results[index] = result;
      onResult?.(result);
      // Local boundaries never wait for anything, and Ctrl-C would go unheard.
      if (index % 256 === 255) await breathe();
    }
  }

  try {
    await router.open?.();
    await Promise.all(Array.from({ length: concurrency >= 1 ? concurrency : 1 }, work));
  } finally {
    next = cases.length;
    await router.close?.();
  }
  const passed = results.filter(({ pass }) => pass).length;
  return { results, passed, failed: results.length - passed };
}
