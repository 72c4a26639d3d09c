// The rules of a publication's life (RFC 3903 §4), as tables and pure functions. lifecycle.ts carries them out.
import { isPassing, isWorthWaiting, SipError } from '../sip-error.js';

/** Whether a request may be sent. `backing-off` is a wait of our choosing, and `told-to-wait` a Retry-After. */
export type Phase = 'ready' | 'sending' | 'backing-off' | 'told-to-wait' | 'ended';

/** What the server must be told next. `withdrawing`: the removal has been sent, and nothing else may follow it. */
export type Duty = 'none' | 'refresh' | 'publish' | 'withdraw' | 'withdrawing';

export interface State {
  readonly phase: Phase;
  readonly duty: Duty;
}

export type LifecycleEvent =
  /** The server lacks what we want it to have: the content changed, or a request did not get through. */
  | 'outdated'
  /** The publication will soon expire on the server. */
  | 'expiring'
  /** The link is back. The server may have restarted, so the whole document goes again. */
  | 'reconnected'
  /** The application asked for the publication to be removed. */
  | 'withdraw'
  /** A request has started. */
  | 'sent'
  /** The request is over, whatever came of it. */
  | 'settled'
  /** The request failed and will be tried again: after a backoff, or after the time that the server named. */
  | 'back-off'
  | 'retry-after'
  /** Either wait is over. */
  | 'waited'
  | 'end';

export const INITIAL: State = { phase: 'ready', duty: 'none' };

/** An event that a row does not list leaves the state as it is. */
type Table<Name extends string> = Readonly<Record<Name, Partial<Record<LifecycleEvent, Name>>>>;

// Invariant: a request starts only in `ready`, so at most one is on its way and each has the entity tag that the one
// before brought. Only time ends a wait that the server asked for. Nothing follows `ended`.
const PHASES: Table<Phase> = {
  ready: { sent: 'sending', end: 'ended' },
  sending: { settled: 'ready', 'back-off': 'backing-off', 'retry-after': 'told-to-wait', end: 'ended' },
  'backing-off': { waited: 'ready', reconnected: 'ready', withdraw: 'ready', end: 'ended' },
  'told-to-wait': { waited: 'ready', end: 'ended' },
  ended: {},
};

// Invariant: a duty is cleared only by sending it, and replaced only by one that outranks it (withdraw over publish
// over refresh), so no change is lost. After `withdraw`, no event leads back to publishing.
const DUTIES: Table<Duty> = {
  none: { expiring: 'refresh', outdated: 'publish', reconnected: 'publish', waited: 'publish', withdraw: 'withdraw' },
  refresh: { sent: 'none', outdated: 'publish', reconnected: 'publish', waited: 'publish', withdraw: 'withdraw' },
  publish: { sent: 'none', withdraw: 'withdraw' },
  withdraw: { sent: 'withdrawing' },
  withdrawing: { outdated: 'withdraw', reconnected: 'withdraw', waited: 'withdraw', withdraw: 'withdraw' },
};

export const transition = ({ phase, duty }: State, event: LifecycleEvent): State => ({
  phase: PHASES[phase][event] ?? phase,
  duty: DUTIES[duty][event] ?? duty,
});

export const isLeaving = ({ duty }: State): boolean => duty === 'withdraw' || duty === 'withdrawing';

export interface Surroundings {
  readonly linkUp: boolean;
  /** Whether the server holds, or may hold, a publication of ours. */
  readonly mayBeOnServer: boolean;
}

export type Step = 'refresh' | 'publish' | 'withdraw' | 'finish';

/** What to do now. Undefined means that there is nothing to do until the next event. */
export function nextStep({ phase, duty }: State, { linkUp, mayBeOnServer }: Surroundings): Step | undefined {
  if (phase === 'sending' || phase === 'ended' || duty === 'none' || duty === 'withdrawing') return undefined;
  // With nothing to remove, a withdrawal need not wait for the link or for a retry.
  if (duty === 'withdraw' && !mayBeOnServer) return 'finish';
  return phase === 'ready' && linkUp ? duty : undefined;
}

export interface Attempt {
  /** `update` is content that the server has not accepted yet, and `renewal` content that it has. */
  readonly carried: 'update' | 'renewal' | 'withdrawal';
  /** How many attempts in a row had failed before this one. */
  readonly failures: number;
  /** Whether the server has ever accepted this publication. */
  readonly wasAccepted: boolean;
}

/**
 * - `retry`: wait and try again, while the caller's promise stays pending.
 * - `report-and-retry`: the same, but the outage is long, so the caller's promise rejects.
 * - `drop-update`: the caller's promise rejects, and the earlier content stays published.
 * - `give-up`: the publication ends with the error.
 */
export type Recovery = 'retry' | 'report-and-retry' | 'drop-update' | 'give-up';

const MAX_WITHDRAWAL_RETRIES = 3;

/** What follows from a request that failed. */
export function recoveryFrom(error: Error, state: State, { carried, failures, wasAccepted }: Attempt): Recovery {
  const passing = error instanceof SipError && isPassing(error);
  if (passing && isWorthWaiting(error, failures)) return 'retry';
  // The first `publish` rejects, so its caller gets no publication with which to stop further attempts.
  if (!wasAccepted && !isLeaving(state)) return 'give-up';
  if (passing && (carried !== 'withdrawal' || failures < MAX_WITHDRAWAL_RETRIES)) return 'report-and-retry';
  return carried === 'update' ? 'drop-update' : 'give-up';
}
