import type { CivicAddress } from './address.js';

const any = (...values: (string | undefined)[]): boolean => values.some((value) => value?.trim());

/** What responders would lack, in words: any of "street", "house number" and "floor, room or unit". */
export function missingForDispatch({ RD, A6, HNO, FLR, ROOM, UNIT }: CivicAddress): string[] {
  const missing: string[] = [];
  // A6 is the block where houses are numbered by block, and the street to senders who predate RD.
  if (!any(RD, A6)) missing.push('street');
  if (!any(HNO)) missing.push('house number');
  if (!any(FLR, ROOM, UNIT)) missing.push('floor, room or unit');
  return missing;
}

/** Whether an address leads to a door: it has a street, a number, and a floor, room or unit. */
export const isDispatchable = (address: CivicAddress): boolean => missingForDispatch(address).length === 0;
