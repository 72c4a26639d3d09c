import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { type Command, Option } from 'commander';
import { pino } from 'pino';
import type { HttpHandler, Logger, ServerOptions } from '../../server/options.js';
import { type PresenceServer, startServer } from '../../server/server.js';
import { DEFAULT_DATA } from '../../server/store/data-folder.js';
import { hostAndPort } from '../../transport/protocols.js';
import { integerFlag, repeatable, usageError } from '../flags.js';
import { interruption, onHangUp } from '../interruption.js';
import { addGisFlags, hasGis } from '../routing/gis-flags.js';
import type { Config } from '../serving/config.js';
import { consoleRoutes } from '../serving/console-routes.js';
import type { LostFlags } from '../serving/lost-route.js';
import { print, tell } from '../terminal.js';

interface Flags extends LostFlags {
  readonly config?: string;
  readonly host?: string;
  readonly port?: number;
  readonly origin?: string[];
  readonly data?: string;
  readonly redis?: string;
  readonly wiremap?: string;
}

export function define(command: Command): void {
  command
    .description('Run a presence server: SIP over WebSocket, access rules over XCAP and the console, on one port.')
    .option('--config <file>', 'JSON with the domain, users and more; flags override it')
    .option('--host <host>', 'the address to listen on (default: 127.0.0.1)')
    .option('--port <port>', 'the port; 0 takes a free one (default: 5080)', integerFlag(0, 65_535))
    .option('--origin <url>', 'let pages from this origin connect; repeatable', repeatable)
    .option('--data <dir>', 'where access rules are stored (default: geopresence-data)')
    .addOption(new Option('--redis <url>', 'share state with other nodes through Redis').env('GEOPRESENCE_REDIS'));
  addGisFlags(command)
    .option('--lost-parent <url>', 'the LoST server for places outside the boundaries')
    .option('--lost-name <domain>', "this LoST server's name in its answers")
    .option('--wiremap <file>', 'answer HELD at /held from this table of places too')
    .addHelpText('after', '\nWith --gis or --boundaries it also answers LoST, at /lost.')
    .addHelpText(
      'after',
      '\nSIGHUP reads users, certificates, CRLs and the wiremap again.\n\nExample:\n  geopresence serve --config server.json --port 5080',
    )
    .action((flags: Flags) => {
      if (
        command.getOptionValueSource('redis') === 'cli' &&
        /^[^/]*\/\/[^/]*:[^/]*@|sentinelPassword=/.test(flags.redis ?? '')
      ) {
        throw usageError('Other users can read flags. Put a Redis URL with a password in GEOPRESENCE_REDIS.');
      }
      if ((flags.lostParent ?? flags.lostName) !== undefined && !hasGis(flags)) {
        throw usageError('--lost-parent and --lost-name go with --gis or --boundaries.');
      }
      return serve(flags);
    });
}

async function serve(flags: Flags): Promise<void> {
  // Keeps V8's young generation small. Growing it takes 25 MB, and speeds up neither updates nor fanout.
  setFlagsFromString('--semi-space-growth-factor=1');
  // Collecting so small a space on several threads costs more than it saves.
  setFlagsFromString('--no-parallel-scavenge');
  // Listening from the first moment, since a SIGHUP that nobody takes ends the process.
  let started!: (reload: () => Promise<void>) => void;
  const reloader = new Promise<() => Promise<void>>((resolve) => (started = resolve));
  let reloads = Promise.resolve();
  onHangUp(() => (reloads = reloads.then(async () => (await reloader)())));
  const config: Config = flags.config
    ? await (await import('../serving/config.js')).readConfig(flags.config)
    : { server: {} };
  const redisUrl = flags.redis ?? config.redis?.url;
  if (config.redis && !redisUrl) throw usageError('redis.url is missing. Give it, --redis or GEOPRESENCE_REDIS.');
  // Not pino's own destination, which retries for ever on a full disk.
  const logger = pino({ level: config.logLevel ?? 'info', base: null }, process.stderr);
  const options: ServerOptions = {
    ...config.server,
    host: flags.host ?? config.server.host,
    port: flags.port ?? config.server.port,
    origins: flags.origin ? [...(config.server.origins ?? []), ...flags.origin] : config.server.origins,
    data: flags.data ?? config.server.data ?? DEFAULT_DATA,
    redis: redisUrl ? { ...config.redis, url: redisUrl } : undefined,
    wiremap: flags.wiremap ? await (await import('../serving/wiremap.js')).loadWiremap(flags.wiremap) : undefined,
    routes: await routesFor(flags, config),
    logger,
  };
  const stopped = once(interruption(), 'abort');
  const server = await startServer(options);
  started(() => reload(flags, config, server, logger));

  if (Object.keys(options.users ?? {}).length === 0 && !options.trustedProxies?.length) {
    tell('No users are configured: this server believes From, serves any domain, takes rule changes without a login,');
    tell('and answers only this machine. For real use, give it --config with a "domain" and "users".');
  }
  for (const { transport, host, port } of server.listeners)
    print(`listening on ${transport}://${hostAndPort(host, port)}`);
  if (options.routes?.['/']) tell(`The console is at ${server.httpUrl}/`);
  if (server.metricsUrl) tell(`The metrics are at ${server.metricsUrl}`);
  await stopped;
  logger.info('stopping');
  await server.close();
}

async function reload(
  { config: path, wiremap }: Flags,
  first: Config,
  server: PresenceServer,
  logger: Logger,
): Promise<void> {
  if (path) await (await import('../serving/reload.js')).reloadConfig(path, first, server, logger);
  if (wiremap) await (await import('../serving/wiremap.js')).reloadWiremap(wiremap, server, logger);
  if (!path && !wiremap) logger.warn({}, 'nothing to reload: there is no --config or --wiremap');
}

async function routesFor(flags: Flags, config: Config): Promise<Record<string, HttpHandler>> {
  const { enabled = true, ...tiles } = config.console ?? {};
  const { domain, users = {} } = config.server;
  const lost = hasGis(flags) && (await (await import('../serving/lost-route.js')).lostRoute(flags));
  return {
    ...(enabled && consoleRoutes({ ...tiles, domain, needsPassword: Object.keys(users).length > 0 })),
    // NENA's conformance tests post to /LoST.
    ...(lost && { '/lost': lost, '/LoST': lost }),
  };
}
