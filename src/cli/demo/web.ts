import { setTimeout as pause } from 'node:timers/promises';
import type { Agent } from '../../agent/agent.js';
import { connect } from '../../agent/connect.js';
import type { Publication } from '../../agent/publish/publication.js';
import { withGrant } from '../../privacy/access-rules/edit.js';
import { startServer } from '../../server/server.js';
import { createAuthority, type Credentials, issueCertificate } from '../../smime/certificates/issue.js';
import { readIdentity } from '../../smime/keys/identity.js';
import { createSealer, type Sealer } from '../../smime/sealer.js';
import { consoleRoutes } from '../serving/console-routes.js';
import { print, tell } from '../terminal.js';
import { SIMULATED_PEOPLE, type SimulatedPerson } from './people.js';

const DOMAIN = 'example.com';
const VISITOR = `sip:bob@${DOMAIN}`;
const ASKER = `sip:grace@${DOMAIN}`;

/** Serves the console with simulated people on the move, until the signal aborts. The default port is a free one. */
export async function runWebDemo({ port = 0 }: { port?: number }, signal: AbortSignal): Promise<void> {
  const authority = await createAuthority({ keyType: 'ec', name: 'geopresence demo CA' });
  const suggested = { identity: VISITOR, watch: SIMULATED_PEOPLE.map(({ identity }) => identity) };
  const server = await startServer({
    port,
    domain: DOMAIN,
    defaultAccess: 'pending',
    rules: Object.fromEntries(
      SIMULATED_PEOPLE.map(({ identity, grant }) => [identity, withGrant(undefined, VISITOR, grant)]),
    ),
    routes: consoleRoutes({ domain: DOMAIN, needsPassword: false, suggested, trust: authority.certificate }),
  });
  const agents: Agent[] = [];
  const join = async (identity: string, sealer?: Sealer): Promise<Agent> => {
    agents.push(await connect({ server: server.url, identity, sealer }));
    return agents.at(-1)!;
  };
  try {
    const movers: Mover[] = [];
    for (const person of SIMULATED_PEOPLE) {
      const sealer = person.signs ? await sealerFor(person.identity, authority) : undefined;
      movers.push(moverFor(person, await join(person.identity, sealer)));
    }
    (await join(ASKER)).watch(VISITOR);
    for (let seconds = 0; !signal.aborted; seconds++) {
      await Promise.all(movers.map((move) => move(seconds)));
      if (seconds === 0) invite(server.httpUrl);
      // Only the signal makes it reject, and that ends the loop.
      await pause(1000, undefined, { signal }).catch(() => {});
    }
  } finally {
    await Promise.all(agents.map((agent) => agent.close()));
    await server.close();
  }
}

type Mover = (seconds: number) => Promise<void>;

function moverFor(person: SimulatedPerson, agent: Agent): Mover {
  let publication: Publication | undefined;
  return async (seconds) => {
    const content = person.at(seconds);
    if (!content) return;
    if (publication) await publication.update(content);
    else publication = await agent.publish(content);
  };
}

async function sealerFor(identity: string, authority: Credentials): Promise<Sealer> {
  const { certificate, key } = await issueCertificate(authority, identity, { keyType: 'ec' });
  return createSealer({ signer: await readIdentity(certificate, key) });
}

function invite(url: string): void {
  print(`Open ${url}/ and sign in as ${VISITOR.slice('sip:'.length)}. It needs no password.`);
  tell('Five simulated people share with you. Alice signs, Erin lets you see only roughly where she is, and');
  tell("Frank's location keeps expiring. Grace asks to watch you: answer under Watchers. Ctrl-C stops the demo.");
}
