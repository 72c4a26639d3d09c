import type { MimeEntity } from '../mime/entity.js';
import { splitList } from './headers.js';

/** Received header fields in their order. Names are in lower case and never compact. */
export class HeaderFields {
  readonly names: string[] = [];
  readonly values: string[] = [];

  add(name: string, value: string): void {
    this.names.push(name);
    this.values.push(value);
  }

  /** The first field of this name. */
  get(name: string): string | undefined {
    const index = this.names.indexOf(name);
    return index < 0 ? undefined : this.values[index];
  }

  repeats(name: string): boolean {
    return this.names.includes(name, this.names.indexOf(name) + 1);
  }

  /** Every field of this name, as written. */
  all(name: string): string[] {
    const found: string[] = [];
    for (let i = 0; i < this.names.length; i++) if (this.names[i] === name) found.push(this.values[i]!);
    return found;
  }

  /** Every value of a comma-separated header, across all its fields (RFC 3261 §7.3.1). */
  list(name: string): string[] {
    return this.all(name).flatMap(splitList);
  }
}

export interface SipRequest {
  readonly kind: 'request';
  readonly method: string;
  readonly uri: string;
  readonly headers: HeaderFields;
  readonly body: Uint8Array;
}

export interface SipResponse {
  readonly kind: 'response';
  readonly status: number;
  readonly reason: string;
  readonly headers: HeaderFields;
  readonly body: Uint8Array;
}

export type SipMessage = SipRequest | SipResponse;

/** The body with the headers that describe it. */
export function entityOf({ headers: { names, values }, body }: SipMessage): MimeEntity {
  const headers: Record<string, string> = {};
  for (let i = 0; i < names.length; i++) {
    const name = names[i]!;
    if (name.startsWith('content-') && name !== 'content-length') headers[name] ??= values[i]!;
  }
  return { headers, body };
}
