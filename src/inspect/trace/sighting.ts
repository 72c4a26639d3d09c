import type { MimeEntity } from '../../mime/entity.js';

/** When and between whom a message travelled, as far as the input says. */
export interface Passage {
  /** ISO 8601 in UTC from a capture; from a log, as it is written there. */
  readonly time?: string;
  /** An address, mostly with its port. */
  readonly source?: string;
  readonly destination?: string;
}

export interface Origin extends Passage {
  /** The number of the line at which it starts, or of the frame that completes it. */
  readonly at: number;
}

export type Content =
  | {
      readonly kind: 'sip';
      readonly bytes: Uint8Array;
      /** Why the bytes may not be those that were sent. */
      readonly caveat?: string;
    }
  | { readonly kind: 'http'; readonly startLine: string; readonly entity: MimeEntity }
  | { readonly kind: 'unreadable'; readonly cause: string; readonly code?: string }
  | { readonly kind: 'encrypted' };

/** What the reader of a log or a capture came upon. */
export type Sighting = Origin & Content;

const METHODS = 'INVITE|ACK|BYE|CANCEL|OPTIONS|REGISTER|PRACK|SUBSCRIBE|NOTIFY|PUBLISH|INFO|REFER|MESSAGE|UPDATE';

/** A request line, or the start of a status line. A known method is found even where it is glued to other bytes. */
export const SIP_START = new RegExp(
  String.raw`(?:(?:${METHODS}) {1,4}|(?<!\S)[A-Z]{3,20} {1,4}(?:sips?|tel|urn):)\S{1,8000} {1,4}SIP/2\.0|SIP/2\.0 {1,4}[1-6]\d\d(?!\d)`,
);

/** Where a start line stands in the text, or -1. */
export const startIn = (text: string): number => (text.includes('SIP/2.0') ? text.search(SIP_START) : -1);

/** Text that is surely a piece of a message or of a location, wherever it stands. */
export const REMNANT = /\bCSeq: *\d+ +[A-Z]{3}|<\/(?:[\w.-]{1,40}:)?(?:location-info|geopriv|presence)>/i;

export const tooLarge = (maxBytes: number): Content => ({
  kind: 'unreadable',
  code: 'file-too-large',
  cause: `It is over ${maxBytes} bytes. Raise maxBytes to read it.`,
});
