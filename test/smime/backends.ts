import * as assert from 'uvu/assert';
import { backend } from '../../src/smime/backends/choose.js';
import { webBackend } from '../../src/smime/backends/web.js';

/** Declares a test twice: with node:crypto, and with that hidden as it is in a browser. */
export const onBothBackends = (test) => (name, body) => {
  test(`${name} (node:crypto)`, () => {
    assert.is.not(backend(), webBackend);
    return body({ web: false });
  });
  test(`${name} (WebCrypto)`, async () => {
    const { getBuiltinModule } = process;
    process.getBuiltinModule = undefined;
    try {
      assert.is(backend(), webBackend);
      await body({ web: true });
    } finally {
      process.getBuiltinModule = getBuiltinModule;
    }
  });
};
