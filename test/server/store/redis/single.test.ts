import { test } from 'uvu';
import { needing } from '../../../support/needs.js';
import { storeSuite } from '../store-suite.js';
import { startRedis } from './redis.js';

let redis;
test.after(() => redis?.kill());

storeSuite(needing(test, 'redis-server'), async () => {
  redis ??= await startRedis();
  await redis.forgetUsers();
  return { redis: { url: redis.url } };
});

test.run();
