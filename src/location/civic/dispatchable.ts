import type { CivicAddress } from './address.js';

const any = (...values: (string | undefined)[]): boolean => values.some((value) => value?.trim());

/**
 * What responders would lack, in words: any of "street", "house number" and "floor, room or unit".
 *
 * @example
 * missingForDispatch({ country: 'AT', RD: 'Ring', HNO: '1' }); // ['floor, room or unit']
 */
export function missingForDispatch({ RD, A6, HNO, FLR, ROOM, UNIT }: CivicAddress): string[] {
  const missing: string[] = [];
  // A6 counts as a street: it holds the block where houses are numbered by block, and older senders put the street
  // there.
  if (!any(RD, A6)) missing.push('street');
  if (!any(HNO)) missing.push('house number');
  if (!any(FLR, ROOM, UNIT)) missing.push('floor, room or unit');
  return missing;
}

/**
 * Whether an address leads to a door: it has a street, a number, and a floor, room or unit.
 *
 * @example
 * isDispatchable({ country: 'AT', RD: 'Ring', HNO: '1', FLR: '3' }); // true
 */
export const isDispatchable = (address: CivicAddress): boolean => missingForDispatch(address).length === 0;
