import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Clock } from '../base/clock.js';
import type { Ruleset } from '../privacy/access-rules/ruleset.js';
import type { DigestAlgorithm } from '../sip/digest.js';
import type { WiremapRow } from './held/wiremap.js';

/** A file's content, PEM or DER. */
export type KeyMaterial = string | Uint8Array;

export interface User {
  readonly password?: string;
  /** In place of a password: the hex hash of `user:domain:password` for each algorithm. */
  readonly ha1?: { readonly [Algorithm in DigestAlgorithm]?: string };
  /** What this user watches is encrypted to this certificate. */
  readonly certificate?: KeyMaterial;
  /** Shared with the server: it opens what this user publishes, and encrypts what they watch. */
  readonly secret?: string;
  /** Encrypt to this user's certificate with RSA v1.5, for a watcher that cannot read OAEP. */
  readonly rsaPkcs1?: boolean;
}

export interface Listener {
  /** `wss` serves HTTPS on the same port. It and `tls` need the `tls` option. */
  readonly transport: 'ws' | 'wss' | 'tcp' | 'tls' | 'udp';
  /** Default: the server's `host`. */
  readonly host?: string;
  readonly port: number;
}

export interface SmimeOptions {
  /** The server's own identity, with which it decrypts and signs. */
  readonly certificate?: KeyMaterial;
  readonly key?: KeyMaterial;
  readonly keyPassword?: string;
  /** Roots for publishers' signatures. */
  readonly trust?: readonly KeyMaterial[];
  /** Publishers' certificates that are trusted for themselves alone, even if they call themselves a CA's. */
  readonly pinned?: readonly KeyMaterial[];
  readonly crls?: readonly KeyMaterial[];
  /** Every certificate below the root must be covered by a current, verified CRL. */
  readonly requireCrl?: boolean;
  /** Read RSA v1.5 key transport. Off by default, since a server answers whoever probes its padding. */
  readonly rsaPkcs1?: boolean;
  /** Read SHA-1 signatures, DSA and 3DES. */
  readonly legacy?: boolean;
}

export interface RedisOptions {
  /** `redis://` or `rediss://`: a single server, any node of a cluster, or Sentinels with `?sentinel=NAME`. */
  readonly url: string;
  /** Another Redis for rules, which should persist while locations should not. */
  readonly rulesUrl?: string;
}

export interface Limits {
  readonly messageBytes: number;
  readonly connections: number;
  readonly publicationsPerUser: number;
  readonly subscriptionsPerUser: number;
  /** For each user, or for each connection until it has logged in. Ten seconds' worth may come at once. */
  readonly requestsPerSecond: number;
  /** Unsent bytes beyond which a connection is closed. */
  readonly queuedBytes: number;
  /** For one user name from one address. An address may fail ten times as often in all. */
  readonly failedLoginsPerMinute: number;
  readonly rulesBytes: number;
  readonly minExpiresSeconds: number;
  readonly maxExpiresSeconds: number;
  readonly nonceSeconds: number;
  readonly keepAliveSeconds: number;
}

export const DEFAULT_LIMITS: Limits = {
  messageBytes: 262_144,
  connections: 50_000,
  publicationsPerUser: 32,
  subscriptionsPerUser: 10_000,
  requestsPerSecond: 2000,
  queuedBytes: 4_194_304,
  failedLoginsPerMinute: 10,
  rulesBytes: 1_048_576,
  minExpiresSeconds: 10,
  maxExpiresSeconds: 86_400,
  nonceSeconds: 300,
  keepAliveSeconds: 30,
};

/** What a pino logger has. Neither locations nor secrets are ever passed to it. */
export type Logger = Readonly<Record<'debug' | 'info' | 'warn' | 'error', (fields: object, message: string) => void>>;

export type HttpHandler = (request: IncomingMessage, response: ServerResponse) => void | Promise<void>;

export interface ServerOptions {
  /** Default `127.0.0.1`. Any other than loopback needs `users`, `findUser` or `trustedProxies`. */
  readonly host?: string;
  /** For WebSocket and HTTP. Default 5080; 0 takes a free one. */
  readonly port?: number;
  /** More listeners, beside that one. */
  readonly listeners?: readonly Listener[];
  readonly tls?: {
    readonly certificate: KeyMaterial;
    readonly key: KeyMaterial;
    /** PEM. With it, `wss` and `tls` listeners require a client certificate from this CA. */
    readonly clientCa?: KeyMaterial;
  };
  /** The name by which others reach this node, for Via and Contact. Default: the address they connected to. */
  readonly publicHost?: string;
  /** The origins whose pages may connect, beside the server's own. Default: any with users. With none, loopback pages always may. */
  readonly origins?: readonly string[];
  /**
   * Addresses or CIDR ranges of reverse proxies, whose `X-Forwarded-For`, `X-Forwarded-Proto` and `Forwarded` are
   * believed. It gives no trust in `P-Asserted-Identity`.
   */
  readonly httpProxies?: readonly string[];
  /** The path, such as `/geo`, that a reverse proxy strips before it forwards. */
  readonly pathPrefix?: string;
  /** Moves `/metrics` to a plain HTTP port of its own. The default host is `127.0.0.1`. */
  readonly metrics?: { readonly host?: string; readonly port: number };

  readonly domain?: string;
  readonly users?: Readonly<Record<string, User>>;
  /**
   * Looks up a user whom `users` lacks, by the part of the address before the @. Anyone can make up that name, so
   * treat it as untrusted text. An answer is kept for a minute, or until `reload`.
   */
  readonly findUser?: (name: string) => Promise<User | null | undefined>;
  /** Addresses or CIDR ranges whose `P-Asserted-Identity` is believed. */
  readonly trustedProxies?: readonly string[];
  /** The digests that are offered and accepted. Default: both. */
  readonly digestAlgorithms?: readonly DigestAlgorithm[];

  /** For a watcher whom no rule names. Default `pending` with users, else `open`. */
  readonly defaultAccess?: 'open' | 'pending' | 'block';
  /** With `intersection`, a location that forbids retransmission reaches nobody but the presentity. */
  readonly combine?: 'union' | 'intersection';
  /** First rules, by presentity, for those who have none stored. */
  readonly rules?: Readonly<Record<string, Ruleset>>;
  /** The `https:` origins from which an `external-ruleset` may be fetched. */
  readonly rulesetOrigins?: readonly string[];
  readonly smime?: SmimeOptions;

  /** The places that HELD answers with, beside what users publish. */
  readonly wiremap?: readonly WiremapRow[];
  /** The users, by name, who may ask about any `uri` or `mac` in the wiremap, such as a proxy's account. */
  readonly wiremapReaders?: readonly string[];
  /** The URL by which others reach `/held`, for location URIs. Default: the one that the requester used. */
  readonly heldUrl?: string;

  /** The folder where rules are stored. Without it or `redis`, they last as long as the process. */
  readonly data?: string;
  readonly redis?: RedisOptions;

  readonly limits?: Partial<Limits>;
  /** More HTTP handlers, by path. A path that ends in `*` is a prefix. */
  readonly routes?: Readonly<Record<string, HttpHandler>>;
  readonly logger?: Logger;
  /** The time of deadlines, expiry and rules. */
  readonly clock?: Clock;
  /** The time of retransmissions, transaction timeouts, keep-alives and the request rate. */
  readonly networkClock?: Clock;
}
