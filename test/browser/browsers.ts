import { withPages } from './chromium.js';
import { launchFirefox } from './firefox.js';

/** By program: runs a test with `open(url, { others })`, as `withPages` does. */
export const BROWSERS = {
  chromium: withPages,
  async 'firefox-esr'(body) {
    const firefox = await launchFirefox();
    await body(firefox.open).finally(firefox.stop);
  },
};
