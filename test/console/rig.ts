import { consoleRoutes } from '../../src/cli/serving/console-routes.js';
import { accessRules, connect } from '../../src/index.js';
import { startTestServer } from '../../src/testing/index.js';
import { withPages } from '../browser/chromium.js';

const USERS = { alice: { password: 'alice-pw' }, bob: { password: 'bob-pw' }, carol: { password: 'carol-pw' } };

export const uri = (user) => `sip:${user}@example.com`;
export const button = (scope, name) => scope.getByRole('button', { name, exact: true });
export const card = (page, name) => page.getByRole('listitem', { name, exact: true });
export const pin = (page, name) => page.locator('.pin', { hasText: name });
export const sees = (scope, text) => scope.getByText(text).filter({ visible: true }).first().waitFor();
export const openTab = (page, name) => page.getByRole('tab', { name }).click();

export async function signIn(page, user, password = USERS[user].password) {
  await page.getByLabel('Your address').fill(user);
  await page.getByLabel('Password', { exact: true }).fill(password);
  await button(page, 'Sign in').click();
}

export async function watch(page, user) {
  await page.getByLabel('Watch someone').fill(user);
  await button(page, 'Watch').click();
}

/** A test with a server that has users and a console. Its clock stands still, so only a page can expire a location. */
export const withConsole =
  (body, settings = {}) =>
  async () => {
    const routes = consoleRoutes({ domain: 'example.com', needsPassword: true, ...settings });
    const server = await startTestServer({ domain: 'example.com', users: USERS, routes });
    const account = (user) => ({ server: server.url, identity: uri(user), password: USERS[user].password });
    const agents = [];
    try {
      await withPages((open) =>
        body({
          server,
          open: (options) => open(server.httpUrl, options),
          rules: (user) => accessRules(account(user)),
          async agent(user, options) {
            agents.push(await connect({ ...account(user), ...options }));
            return agents.at(-1);
          },
          async signedIn(user, options) {
            const page = await open(server.httpUrl, options);
            await signIn(page, user);
            await page.getByRole('tablist').waitFor();
            return page;
          },
        }),
      );
    } finally {
      await Promise.all(agents.map((agent) => agent.close()));
      await server.close();
    }
  };
