import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from './needs.js';
import { listening, scratch, start } from './processes.js';

/** A real nginx with this `server` block, which must listen on loopback at `port`. Paths count from `folder`. */
export async function startNginx(block, port, folder = scratch()) {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const file = join(folder, 'nginx.conf');
  writeFileSync(
    file,
    `daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off; ${temporary.join(' ')}\n${block} }`,
  );
  const nginx = start(findProgram('nginx'), ['-p', folder, '-c', file, '-e', 'stderr']);
  await Promise.race([listening(port), nginx.done.then(({ stderr }) => Promise.reject(new Error(stderr)))]);
  return nginx;
}
