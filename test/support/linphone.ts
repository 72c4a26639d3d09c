import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, scratch, until } from './processes.js';

/** A real linphonec on loopback, with no STUN, that publishes `identity` and watches `buddy`. */
export async function startLinphone({ port, identity, password, buddy }) {
  const home = scratch();
  const proxy = `<sip:127.0.0.1:${port};transport=udp>`;
  const sections = {
    sip: { bind_address: '127.0.0.1', sip_port: await freePort(), sip_tcp_port: 0, use_ipv6: 0, default_proxy: 0 },
    net: { stun_server: '', firewall_policy: 0, dns_srv_enabled: 0 },
    proxy_0: { reg_proxy: proxy, reg_route: proxy, reg_identity: identity, reg_sendregister: 1, publish: 1 },
    auth_info_0: { username: /:(.*)@/.exec(identity)[1], passwd: password },
    friend_0: { url: `<${buddy}>`, pol: 'accept', subscribe: 1 },
  };
  const lines = Object.entries(sections).flatMap(([name, settings]) => [
    `[${name}]`,
    ...Object.entries(settings).map((pair) => pair.join('=')),
  ]);
  mkdirSync(join(home, '.local/share/linphone'), { recursive: true });
  writeFileSync(join(home, 'rc'), `${lines.join('\n')}\n`);
  // Its input stays open, since it quits when that ends.
  const child = spawn('stdbuf', ['-oL', 'linphonec', '-c', join(home, 'rc')], { env: { ...process.env, HOME: home } });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  return {
    printed: (pattern) =>
      until(
        () => pattern.test(output),
        () => `${pattern} in:\n${output}`,
      ),
    stop: () => child.kill('SIGKILL'),
  };
}
