import { GeopresenceError } from '../base/errors.js';

/** Bounds on the work that one body can ask for. */
export interface SmimeLimits {
  /** Of a sealed body. */
  readonly bytes: number;
  /** Signatures and envelopes inside one another. */
  readonly layers: number;
  /** In one envelope. */
  readonly recipients: number;
  /** Of PBKDF2, summed over the derivations that one envelope asks for. */
  readonly iterations: number;
  /** In one signed layer. */
  readonly signers: number;
  /** In one signed layer. */
  readonly certificates: number;
}

export const DEFAULT_LIMITS: SmimeLimits = {
  bytes: 4_194_304,
  layers: 4,
  recipients: 100,
  iterations: 1_000_000,
  signers: 8,
  certificates: 16,
};

export function checkLimit(limits: SmimeLimits, name: keyof SmimeLimits, count: number): void {
  if (count <= limits[name]) return;
  throw new GeopresenceError(
    'smime-limit',
    `The S/MIME body has ${count} ${name}, and the limit is ${limits[name]}. Use fewer.`,
  );
}

export const MAX_KEY_FILE_BYTES = 4_194_304;
