import type { Warning } from '../base/errors.js';
import { readSource } from '../inspect/convert/read.js';
import { MAX_VERTICES } from '../location/limits.js';
import type { PresenceDocument } from '../pidf/model.js';
import { MAX_LOCATIONS } from '../pidf/read/document.js';
import { MAX_BYTES, MAX_DEPTH } from '../xml/parse.js';
import { streamInput } from './input.js';

const limits = { maxBytes: MAX_BYTES, maxDepth: MAX_DEPTH, maxVertices: MAX_VERTICES, maxLocations: MAX_LOCATIONS };

/** The one location in a file of any kind that `convert` reads, a log or a capture included. */
export async function readLocationFile(path: string): Promise<PresenceDocument> {
  const warnings: Warning[] = [];
  return { ...(await readSource(streamInput(path), { now: Date.now(), limits, warnings })), warnings };
}
