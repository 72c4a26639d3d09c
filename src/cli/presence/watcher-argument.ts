import { sameAddress } from '../../base/address.js';
import { messageOf } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { subjectOf } from '../../privacy/access-rules/edit.js';
import { usageError } from '../flags.js';
import { tell } from '../terminal.js';

export const WATCHER_HELP = "a URI such as sip:bob@example.com, or '*@example.com' for everyone in a domain";

/** Refuses what names no watcher before the server is asked anything. */
export function checkWatcher(watcher: string, identity: string): void {
  let id: string | undefined;
  try {
    ({ id } = subjectOf(watcher));
  } catch (error) {
    throw usageError(oneLine(messageOf(error)));
  }
  if (id && sameAddress(id, identity))
    tell('warning: you always see all of your own presence, whatever the rules say.');
}
