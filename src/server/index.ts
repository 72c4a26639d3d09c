export type { WiremapRow } from './held/wiremap.js';
export type {
  HttpHandler,
  KeyMaterial,
  Limits,
  Listener,
  Logger,
  RedisOptions,
  ServerOptions,
  SmimeOptions,
  User,
} from './options.js';
export { type PresenceServer, type Reloadable, startServer } from './server.js';
