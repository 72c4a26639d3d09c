import type { Agent } from '../../agent/agent.js';
import { connect, type ConnectOptions } from '../../agent/connect.js';
import { GeopresenceError } from '../../base/errors.js';
import { interruption } from '../interruption.js';
import { tell } from '../terminal.js';

/**
 * Runs a command's work on a connected agent, which Ctrl-C closes. A command that was asked to act once gives up when
 * the connection is lost; any other waits for it to come back.
 */
export async function withAgent(
  { once = false, ...options }: ConnectOptions & { readonly once?: boolean },
  work: (agent: Agent) => Promise<void>,
): Promise<void> {
  const signal = interruption();
  let agent: Agent | undefined;
  let lost = false;
  try {
    agent = await connect({ ...options, signal });
    agent.onStateChange((state) => {
      if (state === 'connected') tell('connected again');
      if (state !== 'reconnecting') return;
      lost = once;
      if (lost) void agent?.close();
      else tell('the connection was lost; reconnecting');
    });
    await work(agent);
  } catch (error) {
    const code = error instanceof GeopresenceError ? error.code : undefined;
    const interrupted = signal.aborted && (error === signal.reason || code === 'publication-ended');
    if (!interrupted && !lost) throw error;
  } finally {
    await agent?.close();
  }
  if (lost) {
    throw new GeopresenceError(
      'connection-lost',
      'The connection was lost before the answer came. Try again. If it repeats, check that the port speaks the ' +
        'scheme of --server, and that the server takes a message of this size.',
    );
  }
}
