import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { peer } from './needs.js';
import { freePort, scratch, start } from './processes.js';

/** A real baresip that publishes `identity` as online and watches `buddy`, for a minute. Its output is its SIP trace. */
export async function startBaresip({ port, transport, identity, password, buddy }) {
  const folder = scratch();
  const files = {
    // Nothing needs DNS; the setting only keeps baresip away from the system's resolver.
    config: `${readFileSync(peer('baresip/config'), 'utf8')}dns_server 127.0.0.1:${await freePort()}`,
    accounts: `<${identity}>;auth_pass=${password};regint=0;pubint=60;outbound="sip:127.0.0.1:${port};transport=${transport}"`,
    contacts: `"Buddy" <${buddy}>;presence=p2p`,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), `${text}\n`);
  return start('stdbuf', ['-oL', 'baresip', '-4', '-s', '-f', folder, '-t', '60', '-e', '/presence_online']);
}
