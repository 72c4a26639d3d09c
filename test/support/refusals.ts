import * as assert from 'uvu/assert';
import { GeopresenceError } from '../../src/base/errors.js';

/** Asserts that a call, synchronous or not, fails with this code, and returns the error. */
export async function assertRefused(call, code) {
  try {
    await call();
  } catch (error) {
    if (!(error instanceof GeopresenceError)) throw error;
    assert.is(error.code, code, `expected ${code}, got ${error.code}: ${error.message}`);
    return error;
  }
  assert.unreachable(`expected the refusal ${code}`);
}
