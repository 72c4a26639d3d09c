import type { LostLocation } from '../emergency/lost/model.js';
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
}

export interface CaseResult extends Outcome, Partial<Pick<RoutingCase, 'row' | 'shape' | 'address' | 'service'>> {
  readonly name: string;
  readonly expected: string;
}

/** What the cases are run against. `route` throws a coded error when it gets no answer. */
export interface Router {
  route(routingCase: RoutingCase, signal?: AbortSignal): Outcome | Promise<Outcome>;
  close?(): Promise<void>;
}

/** LoST takes one form of location at a time, and routers prefer the position. */
export const routedLocation = ({ shape, address }: RoutingCase): LostLocation => shape ?? address ?? {};

/** RFC 5222 §13.1. */
// prettier-ignore
export const LOST_ERRORS = [
  'notFound', 'serviceNotImplemented', 'locationInvalid', 'SRSInvalid', 'locationProfileUnrecognized', 'badRequest',
  'forbidden', 'internalError', 'loop', 'serverError', 'serverTimeout',
];
