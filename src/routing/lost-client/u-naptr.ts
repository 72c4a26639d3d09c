import { Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';

const MAX_DELEGATIONS = 4;

/**
 * The URL that the DNS gives for a LoST server's name (U-NAPTR, RFC 5222 §4), HTTPS by preference. It suits the LoST
 * client's `resolve` option.
 */
export async function resolveLostServer(
  name: string,
  resolver: Pick<Resolver, 'resolveNaptr'> = new Resolver({ timeout: 2000, tries: 2 }),
): Promise<string | undefined> {
  let domain = isIP(name) ? undefined : name;
  for (let step = 0; domain && step <= MAX_DELEGATIONS; step++) {
    const records = (await resolver.resolveNaptr(domain).catch(() => []))
      .filter(({ service }) => /^lost(?::https?)+$/i.test(service))
      .sort((a, b) => a.order - b.order || a.preference - b.preference);
    const urls = records.flatMap(({ regexp }) => /^(.)\^?\.\*\$?\1(https?:.+)\1$/.exec(regexp)?.[2] ?? []);
    if (urls.length > 0) return urls.find((url) => url.startsWith('https:')) ?? urls[0];
    domain = records.find(({ flags }) => flags === '')?.replacement;
  }
  return undefined;
}
