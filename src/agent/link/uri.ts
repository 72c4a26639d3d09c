import { URI } from 'sip.js/lib/grammar/uri.js';
import { parseAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';

/** A URI that sip.js writes exactly as given. Its own class escapes users anew and knows no scheme but SIP. */
export class VerbatimUri extends URI {
  readonly #text: string;

  constructor(text: string) {
    super('sip', '', 'verbatim.invalid');
    this.#text = text;
  }

  override clone(): URI {
    return this;
  }

  override toRaw(): string {
    return this.#text;
  }

  override toString(): string {
    return this.#text;
  }
}

/** A person's address as it goes into a request. */
export function sipAddress(address: string): string {
  if (typeof address !== 'string' || !parseAddress(address) || /[<>"\p{Cc}\p{Cs}]|%(?![\da-f]{2})/iu.test(address)) {
    throw new GeopresenceError(
      'invalid-address',
      `${JSON.stringify(address)} is not a SIP address. Write it like sip:alice@example.com.`,
    );
  }
  return address.replace(/^pres:/i, 'sip:').replace(/[^!-~]+/g, encodeURIComponent);
}
