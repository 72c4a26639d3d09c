import { startTestServer } from '../../src/testing/index.js';
import { SipClient } from '../support/sip-client.js';

export const [ALICE, BOB, CAROL] = ['alice', 'bob', 'carol'].map((name) => `sip:${name}@example.com`);

export const WITH_USERS = {
  domain: 'example.com',
  users: { alice: { password: 'a' }, bob: { password: 'b' }, carol: { password: 'c' } },
};

/** A test body that gets a server on a manual clock and a way to connect. All is closed afterwards. */
export const withServer = (options, body) => async () => {
  const server = await startTestServer(typeof options === 'function' ? await options() : options);
  const clients = [];
  const connect = async ({ transport = 'ws', ...more } = {}) => {
    const { port } = server.listeners.find((listener) => listener.transport === transport);
    const client = await SipClient.connect(`${transport}://127.0.0.1:${port}`, more);
    clients.push(client);
    return client;
  };
  try {
    await body({ server, clock: server.clock, connect });
  } finally {
    for (const client of clients) client.close();
    await server.close();
  }
};

export const rulesUrl = (server, user) => `${server.httpUrl}/xcap/pres-rules/users/${user}/index`;

export const putRules = (server, user, body, headers) =>
  fetch(rulesUrl(server, user), {
    method: 'PUT',
    body,
    headers: { 'content-type': 'application/auth-policy+xml', ...headers },
  });

export async function metric(server, name) {
  const text = await (await fetch(`${server.httpUrl}/metrics`)).text();
  return Number(
    text
      .split('\n')
      .find((line) => line.startsWith(`${name} `))
      ?.split(' ')
      .at(-1),
  );
}
