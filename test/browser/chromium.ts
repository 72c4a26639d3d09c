import { chromium } from 'playwright-core';
import * as assert from 'uvu/assert';
import { findProgram } from '../support/needs.js';
import { buildForBrowsers } from './build.js';

const OFF_THE_NETWORK = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

let launched;

async function launch() {
  await buildForBrowsers();
  return chromium.launch({ executablePath: findProgram('chromium'), args: OFF_THE_NETWORK });
}

export const closeChromium = async () => (await launched)?.close();

/**
 * Runs a test with `open(url, contextOptions)`, which gives a page in a profile of its own. The test fails if a page
 * throws, breaks its security policy, or asks for anything beyond its own host and those of `contextOptions.others`.
 */
export async function withPages(body) {
  const [contexts, faults] = [[], []];
  const open = async (url, { others = [], ...options } = {}) => {
    const context = await (await (launched ??= launch())).newContext(options);
    contexts.push(context);
    const page = await context.newPage();
    const hosts = [url, ...others].map((each) => new URL(each).host);
    const requested = [];
    const note = (request) => {
      requested.push(request.url());
      if (!hosts.includes(new URL(request.url()).host)) faults.push(`asked for ${request.url()}`);
    };
    context.on('request', note);
    page.on('websocket', note);
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
    await page.goto(url);
    return Object.assign(page, { requested });
  };
  try {
    await body(open);
    assert.equal(faults, []);
  } finally {
    await Promise.all(contexts.map((context) => context.close()));
  }
}

/** Options for a page that may know that it is here. */
export const locatedAt = (latitude, longitude, accuracy = 20) => ({
  permissions: ['geolocation'],
  geolocation: { latitude, longitude, accuracy },
});

/** A route that answers with fixed content. */
export const serving = (type, content) => (_, response) =>
  void response.writeHead(200, { 'Content-Type': type }).end(content);
