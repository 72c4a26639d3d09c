import { accessRules, connect } from '../../src/index.js';
import { startTestServer } from '../../src/testing/index.js';

/** A test body that gets our own server on a manual clock, and agents for it by user name. All is closed afterwards. */
export const withAgents = (options, body) => async () => {
  const settings = typeof options === 'function' ? await options() : options;
  const server = await startTestServer(settings);
  const agents = [];
  const login = (user) => ({
    server: server.url,
    identity: `sip:${user}@example.com`,
    password: settings.users?.[user]?.password,
  });
  const agent = async (user, more) => {
    const connected = await connect({ ...login(user), clock: server.clock, ...more });
    agents.push(connected);
    return connected;
  };
  try {
    await body({ server, clock: server.clock, agent, rules: (user) => accessRules(login(user)) });
  } finally {
    await Promise.all(agents.map((each) => each.close()));
    await server.close();
  }
};
