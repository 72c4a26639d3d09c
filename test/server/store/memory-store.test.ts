import { test } from 'uvu';
import { storeSuite } from './store-suite.js';

storeSuite(test, () => ({}));

test.run();
