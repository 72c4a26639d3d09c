import { until } from './processes.js';

/** Reads an agent's event stream in the background, so that a test can wait for events and look back on them. */
export function record(stream) {
  const events = [];
  let cursor = 0;
  const done = (async () => {
    for await (const event of stream) events.push(event);
  })();
  return {
    events,
    done,
    /** The next event of this type that passes the check, after the last one that this gave. */
    async next(type, check = () => true) {
      const find = () => events.findIndex((event, i) => i >= cursor && event.type === type && check(event)) + 1;
      cursor = await until(find, () => `a ${type} event with ${check}, after ${JSON.stringify(events.slice(-5))}`);
      return events[cursor - 1];
    },
    all: (type) => events.filter((event) => event.type === type),
  };
}

/** The latitude of an event's first location, which tests use to tell updates apart. */
export const latitude = (event) => event?.locations[0]?.shapes[0]?.center.lat;
