import { GeopresenceError } from '../../../base/errors.js';

/** One word for what went wrong. An error of ioredis can quote the command, and so a password or a location. */
export function causeOf(error: unknown): string {
  if (error instanceof RedisFailure) return error.reason;
  const { code, message = '' } = Object(error) as Partial<NodeJS.ErrnoException>;
  if (isReply(error)) return /^[A-Z]+\b/.exec(message)?.[0] ?? 'ERR';
  return code ?? (/timeout/i.test(message) ? 'ETIMEDOUT' : 'ECONNRESET');
}

/** Whether Redis answered, so that the connection is still good. */
export const isReply = (error: unknown): boolean => error instanceof Error && error.name === 'ReplyError';

const CURES: readonly (readonly [RegExp, string])[] = [
  [/^(?:WRONGPASS|NOAUTH)$/, 'Check the user and the password in its URL.'],
  [/^NOPERM$/, 'Allow this user INFO, scripts, and the keys and channels geopresence:*.'],
  [/^READONLY$/, 'Name the primary, not a replica.'],
  [/^CLUSTERDOWN$/, 'Every slot of the cluster needs a working primary.'],
  [/^VERSION$/, 'A later release has written to it. Run the same release on every node.'],
  [/^LATE$/, 'It is overloaded, or its clock has jumped.'],
  [/^OOM$/, 'Give it more memory.'],
  [/CERT|SIGNATURE/, 'Its certificate is not trusted for this name: see NODE_EXTRA_CA_CERTS.'],
  [/^ERR$/, 'Check the database number in its URL, and that it allows scripts.'],
];

export class RedisFailure extends GeopresenceError {
  readonly reason: string;

  constructor(server: string, reason: string) {
    const cure = CURES.find(([pattern]) => pattern.test(reason))?.[1] ?? 'Check that it runs, and check its URL.';
    super('store-unavailable', `Cannot use the Redis at ${server} (${reason}). ${cure}`);
    this.reason = reason;
  }
}
