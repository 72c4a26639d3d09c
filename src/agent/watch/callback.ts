export type Listener<Event> = (event: Event) => void;

/** Opens a stream with the options among `given`, and hands its events to the listener among them, if there is one. */
export function listening<Options, Event, Stream extends AsyncIterable<Event>>(
  given: readonly (Options | Listener<Event> | undefined)[],
  open: (options: Options | undefined) => Stream,
): Stream {
  const listener = given.find((each) => typeof each === 'function') as Listener<Event> | undefined;
  const stream = open(given.find((each) => typeof each === 'object') as Options | undefined);
  if (listener) void deliver(stream, listener);
  return stream;
}

async function deliver<Event>(stream: AsyncIterable<Event>, listener: Listener<Event>): Promise<void> {
  for await (const event of stream) {
    try {
      listener(event);
    } catch (error) {
      // Reported as uncaught, like any listener's error. The listener must still hear of the next expiry.
      queueMicrotask(() => {
        throw error;
      });
    }
  }
}
