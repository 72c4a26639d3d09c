// Orders a presentity's signed documents. A timestamp cannot, since it is the time of the fix, which a later document may
// repeat or precede; and a signing time has only whole seconds. So the publisher stamps the entity inside the signature.
import type { MimeEntity } from '../mime/entity.js';

const HEADER = 'content-issued';

/** Milliseconds since 1970, then a number that orders those of one millisecond. */
export type IssueStamp = readonly [time: number, serial: number];

let serial = 0;

export const stamped = ({ headers, body }: MimeEntity, time: number): MimeEntity => ({
  headers: { ...headers, [HEADER]: `${Math.floor(time)} ${++serial}` },
  body,
});

export function stampOf({ headers }: MimeEntity): IssueStamp | undefined {
  const match = /^(\d{1,15}) (\d{1,15})$/.exec(headers[HEADER] ?? '');
  return match ? [Number(match[1]), Number(match[2])] : undefined;
}

export const isBefore = (a: IssueStamp, b: IssueStamp): boolean => (a[0] - b[0] || a[1] - b[1]) < 0;
