// Made at first use, so that importing works where there are none, as under jsdom.
let encoder: TextEncoder | undefined;
let decoder: TextDecoder | undefined;

export const NO_BYTES: Uint8Array = new Uint8Array(0);

export const encodeUtf8 = (text: string): Uint8Array => (encoder ??= new TextEncoder()).encode(text);

/** Bytes that are not UTF-8 become U+FFFD. */
export const decodeUtf8 = (bytes: Uint8Array): string => (decoder ??= new TextDecoder()).decode(bytes);

/** One character for each byte. TextDecoder cannot do this: its "latin1" is Windows-1252. */
export function toBinaryString(bytes: Uint8Array): string {
  let text = '';
  for (let i = 0; i < bytes.length; i += 8192) {
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(i, i + 8192)) as string;
  }
  return text;
}

export function fromBinaryString(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function concatBytes(chunks: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(chunks.reduce((length, chunk) => length + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}

export function toHex(bytes: Uint8Array): string {
  let hex = '';
  for (const byte of bytes) hex += byte.toString(16).padStart(2, '0');
  return hex;
}

/** Unguessable hex, for tags, branches and identifiers. */
export const randomToken = (byteCount = 12): string => toHex(crypto.getRandomValues(new Uint8Array(byteCount)));
