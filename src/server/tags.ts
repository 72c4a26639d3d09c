import { randomToken } from '../base/bytes.js';

const PREFIX = randomToken(8);
let serial = 0;

/** Unique among all nodes and restarts. It can be guessed, so only what is authenticated may rest on it. */
export const newTag = (): string => PREFIX + ++serial;
