import { ManualClock } from '../../../src/testing/index.js';
import { keptLog } from '../../support/logs.js';
import { latitudes } from '../../support/documents.js';
import { withServer } from '../rig.js';

/** As `withServer`, with TCP and UDP, a kept log, and the network's time on a manual clock too. */
export const operating = (options, body) => () => {
  const [logger, networkClock] = [keptLog(), new ManualClock()];
  const listeners = ['tcp', 'udp'].map((transport) => ({ transport, port: 0 }));
  return withServer({ listeners, logger, networkClock, ...options }, (rig) =>
    body({
      ...rig,
      logger,
      networkClock,
      causes: () => logger.with('subscription ended').map(({ cause }) => cause),
      portOf: (transport) => rig.server.listeners.find((each) => each.transport === transport).port,
    }),
  )();
};

/** A NOTIFY in one word: how it ends the subscription, or else its latitude. */
export const gist = (notify) =>
  /^terminated;reason=(\w+)/.exec(notify.get('subscription-state'))?.[1] ?? latitudes(notify.text)[0] ?? 'none';

export const seen = async (watch) => (await watch.rest()).map(gist);
