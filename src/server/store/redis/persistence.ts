import type { Redis } from 'ioredis';
import type { Logger } from '../../options.js';
import type { Link } from './link.js';

/** Warns if locations would reach a disk, or a change of rules might not. */
export async function checkPersistence(locations: Link, rules: Link, logger: Logger): Promise<void> {
  const [ofLocations, ofRules] = await Promise.all([settingsOf(locations), settingsOf(rules)]);
  if (ofLocations.some(({ save, appendonly }) => save || appendonly === 'yes')) {
    logger.warn(
      { code: 'locations-persisted', redis: locations.name },
      'This Redis writes locations to disk, where they outlast their deadlines. Set save "" and appendonly no, and give rules their own Redis with redis.rulesUrl.',
    );
  }
  if (ofRules.some(({ appendonly }) => appendonly === 'no')) {
    logger.warn(
      { code: 'rules-not-persisted', redis: rules.name },
      'This Redis can lose access rules, denials included, if it restarts along with every node. Name one with appendonly yes in redis.rulesUrl.',
    );
  }
}

const settingsOf = (link: Link): Promise<{ save?: string; appendonly?: string }[]> =>
  Promise.all(
    link.session.primaries.map(async (primary) => ({
      save: await setting(primary, 'save'),
      appendonly: await setting(primary, 'appendonly'),
    })),
  );

/** Undefined where CONFIG is forbidden, as on most hosted servers. */
const setting = (primary: Redis, name: string): Promise<string | undefined> =>
  primary.config('GET', name).then(
    (reply) => (reply as string[])[1],
    () => undefined,
  );
