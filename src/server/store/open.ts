import { type CanonicalAddress, canonicalAddress } from '../../base/address.js';
import { decodeUtf8 } from '../../base/bytes.js';
import type { TimerQueue } from '../../base/timer-queue.js';
import { writeRuleset } from '../../privacy/access-rules/xml/document.js';
import type { Settings } from '../settings.js';
import { MemoryStore } from './memory-store.js';
import { mergeRules, newRules } from './records.js';
import type { RuleFiles } from './rule-files.js';
import type { Store, StoredRules } from './store.js';

export async function openStore(settings: Settings, timers: TimerQueue, files?: RuleFiles): Promise<Store> {
  const { redis, logger } = settings;
  if (redis) return (await import('./redis/redis-store.js')).RedisStore.open(redis, timers, logger);
  return new MemoryStore(timers, files);
}

/** Stores the first rules of those who have none. */
export async function seedRules(store: Store, { rules }: Settings): Promise<void> {
  const seeds = new Map<CanonicalAddress, [StoredRules, ...StoredRules[]]>();
  for (const [uri, ruleset] of Object.entries(rules)) {
    const presentity = canonicalAddress(uri);
    seeds.set(presentity, [newRules(decodeUtf8(writeRuleset(ruleset))), ...(seeds.get(presentity) ?? [])]);
  }
  for (const [presentity, spellings] of seeds) await store.replaceRules(presentity, undefined, mergeRules(spellings));
}
