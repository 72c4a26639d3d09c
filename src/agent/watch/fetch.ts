import { GeopresenceError } from '../../base/errors.js';
import { SipError } from '../sip-error.js';
import type { PresenceEvent } from './events.js';
import type { Watch } from './watch.js';

/** The presence that a fetch brings, or an error that says why it brought none. */
export async function firstPresence(watch: Watch, signal: AbortSignal | undefined): Promise<PresenceEvent> {
  let failure: GeopresenceError | undefined;
  for await (const event of watch) {
    if (event.type === 'presence') return event;
    if (event.type === 'rejected') failure ??= new GeopresenceError(event.code, event.message);
    if (event.type !== 'state' || event.state !== 'terminated') continue;
    const { presentity, reason, code, message, status } = event;
    failure ??=
      code && message && status
        ? new SipError(code, message, status)
        : new GeopresenceError(
            'presence-withheld',
            `The server told nothing of ${presentity} (${reason}). They may have to allow you first.`,
          );
  }
  signal?.throwIfAborted();
  throw failure ?? new GeopresenceError('agent-closed', 'The agent was closed before the answer came.');
}
