import type { Warning } from '../base/errors.js';
import type { LocationValidation, LostLocation } from '../emergency/lost/model.js';
import type { CivicAddress } from '../location/civic/address.js';
import type { Position, Shape } from '../location/shape.js';

/** A place, and where a call from it must go. It has a shape, an address or both. */
export interface RoutingCase {
  readonly name: string;
  /** In its file, as a spreadsheet counts. */
  readonly row?: number;
  readonly shape?: Shape;
  readonly address?: CivicAddress;
  readonly service: string;
  /** A URI, a LoST error such as `notFound`, or a SIP status such as `404`. */
  readonly expect: string;
  /** The elements of the address that validation must call invalid, such as `RD`. Without it, none is asked for. */
  readonly invalid?: readonly string[];
}

/** A row that could not be read. It fails the run. */
export interface BadCase {
  readonly name: string;
  readonly row?: number;
  readonly expect?: string;
  readonly problem: string;
}

export interface Outcome {
  /** A URI, a LoST error, a SIP status, or the code of an error that left the case without an answer. */
  readonly actual: string;
  readonly pass: boolean;
  readonly explanation?: string;
  /** Metres to the expected boundary, when local boundaries sent the case elsewhere. */
  readonly distance?: number;
  /** The point of the expected boundary to which `distance` was measured. */
  readonly nearest?: Position;
  /** The address point or road segment that an address was found at. */
  readonly via?: string;
  /** Where that put it. */
  readonly position?: Position;
  /** The elements that validation called invalid, for a case that expects some or none. */
  readonly invalid?: readonly string[];
  /** For a call that was also answered at the far end: how its location changed on the way, a sentence for each. */
  readonly differences?: readonly string[];
  /** What casts doubt on the result without failing it, such as overlapping boundaries. `explanation` repeats them. */
  readonly warnings?: readonly Warning[];
}

export interface CaseResult extends Outcome, Partial<Pick<RoutingCase, 'row' | 'shape' | 'address' | 'service'>> {
  readonly name: string;
  readonly expected: string;
}

/** What the cases are run against. `route` throws a coded error when it gets no answer. */
export interface Router {
  route(routingCase: RoutingCase, signal?: AbortSignal): Outcome | Promise<Outcome>;
  /** Called before the first case. What it throws ends the run. */
  open?(): Promise<void>;
  close?(): Promise<void>;
}

/** LoST takes one form of location at a time, and routers prefer the position. */
export const routedLocation = ({ shape, address }: RoutingCase): LostLocation => shape ?? address ?? {};

export const explained = (outcome: Outcome, sentence: string): Outcome => ({
  ...outcome,
  explanation: [outcome.explanation, sentence].filter(Boolean).join(' '),
});

export const warned = (outcome: Outcome, warning: Warning): Outcome =>
  explained({ ...outcome, warnings: [...(outcome.warnings ?? []), warning] }, `Warning: ${warning.message}`);

/** Fails a case unless validation calls just the expected elements invalid. */
export function validated(outcome: Outcome, expected: readonly string[], validation?: LocationValidation): Outcome {
  // With nothing checked, "none" would pass for any address.
  if (!validation || validation.valid.length + validation.invalid.length === 0) {
    return explained({ ...outcome, pass: false }, 'No element of the address was validated.');
  }
  const invalid = validation.invalid.map(({ name }) => name);
  const listed = (names: readonly string[]): string => [...new Set(names)].sort().join(' ') || 'none';
  if (listed(invalid) === listed(expected)) return { ...outcome, invalid };
  return explained(
    { ...outcome, invalid, pass: false },
    `Invalid elements: ${listed(invalid)}, where ${listed(expected)} was expected.`,
  );
}

/** RFC 5222 §13.1. */
// prettier-ignore
export const LOST_ERRORS = [
  'notFound', 'serviceNotImplemented', 'locationInvalid', 'SRSInvalid', 'locationProfileUnrecognized', 'badRequest',
  'forbidden', 'internalError', 'loop', 'serverError', 'serverTimeout',
];
