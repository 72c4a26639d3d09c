import { GeopresenceError } from '../../../base/errors.js';

/** While a slot migrates, ioredis retries on random nodes, so it may give up on any of these answers. */
const MIGRATING = /^Too many Cluster redirections\. Last error: ReplyError: (?:TRYAGAIN|MOVED|ASK) /;

/** A word or two for what went wrong. An error of ioredis can quote the command, and so a password or a location. */
export function causeOf(error: unknown): string {
  if (error instanceof RedisFailure) return error.reason;
  const { code, message = '' } = Object(error) as Partial<NodeJS.ErrnoException>;
  if (message.includes('sentinels are unreachable')) return 'NOPRIMARY';
  if (MIGRATING.test(message)) return 'TRYAGAIN';
  if (!isReply(error)) return code ?? (/timeout/i.test(message) ? 'ETIMEDOUT' : 'ECONNRESET');
  const forbidden = /^NOPERM .*'([a-z|]+)' command/.exec(message)?.[1];
  if (forbidden) return `NOPERM ${forbidden}`;
  if (/DB index|SELECT is not allowed/.test(message)) return 'NODB';
  return /^[A-Z]+\b/.exec(message)?.[0] ?? 'ERR';
}

/** Whether Redis answered, so that the connection is still good and the command has had no effect. */
export const isReply = (error: unknown): boolean =>
  error instanceof Error && (error.name === 'ReplyError' || MIGRATING.test(error.message));

const ACL =
  '~geopresence:* &geopresence:* +@read +@write +@scripting +@pubsub +@connection -@dangerous +info +time +cluster|info +cluster|slots +config|get';

const CURES: readonly (readonly [RegExp, string])[] = [
  [/^(?:WRONGPASS|NOAUTH)$/, 'Check the user and the password in its URL.'],
  [/^NOPERM/, `Give its user these rights: ${ACL}`],
  [/^NODB$/, 'Check the database number in its URL.'],
  [/^READONLY$/, 'Name the primary, not a replica.'],
  [/^SENTINEL$/, "That is a Sentinel. Add ?sentinel=NAME to the URL, with the primary's name."],
  [/^NOPRIMARY$/, 'No Sentinel named a primary. Check that they run, and sentinel and sentinelPassword in the URL.'],
  [/^CLUSTERDOWN$/, 'Every slot of the cluster needs a working primary.'],
  [/^TRYAGAIN$/, 'A slot is being migrated. If that has stalled, run redis-cli --cluster fix.'],
  [/^VERSION$/, 'A later release has written to it. Run the same release on every node.'],
  [/^RELEASE$/, 'Nodes of another release use it. Stop them all first.'],
  [/^DEAF$/, 'This node does not hear its own heartbeat there.'],
  [/^LATE$/, 'It is overloaded, or its clock has jumped.'],
  [/^OOM$/, 'Give it more memory.'],
  [/CERT|SIGNATURE/, 'Its certificate is not trusted for this name: see NODE_EXTRA_CA_CERTS.'],
  [/^ERR$/, 'Check that it allows scripts, and that no command is renamed.'],
];

export class RedisFailure extends GeopresenceError {
  readonly reason: string;

  constructor(server: string, reason: string) {
    const cure = CURES.find(([pattern]) => pattern.test(reason))?.[1] ?? 'Check that it runs, and check its URL.';
    super('store-unavailable', `Cannot use the Redis at ${server} (${reason}). ${cure}`);
    this.reason = reason;
  }
}
