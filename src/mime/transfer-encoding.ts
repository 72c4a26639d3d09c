import { encodeUtf8, fromBinaryString, toBinaryString } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';

/** Encodes a binary string (one character for each byte) as lines of 64 characters, each ended by CRLF. */
export function encodeBase64(octets: string): Uint8Array {
  return encodeUtf8(btoa(octets).replace(/.{1,64}/g, '$&\r\n'));
}

/** White space is skipped; any other stray character is damage, and is refused. */
export function decodeBase64(text: string): Uint8Array {
  try {
    return fromBinaryString(atob(text));
  } catch {
    throw new GeopresenceError('malformed-mime', 'The base64 text is damaged or cut short. Get a complete copy.');
  }
}

export function decodeQuotedPrintable(bytes: Uint8Array): Uint8Array {
  return fromBinaryString(
    toBinaryString(bytes).replace(/=(?:([\da-f]{2})|[ \t]*\r?\n)/gi, (_, hex?: string) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : '',
    ),
  );
}
