import { writeRuleset } from '../../../src/privacy/index.js';
import { ALICE, HOUR, locatedXml } from '../../privacy/documents.js';
import { putRules, withServer } from '../rig.js';

/** A test body that gets a server on a manual clock, and a raw client that publishes for Alice and watches for anyone. */
export const scene = (options, body) =>
  withServer(options, async ({ server, clock, connect }) => {
    const client = await connect();
    let etag;
    const publish = async (content = '', more = {}) => {
      const response = await client.publish(ALICE, content, { etag, expires: 86_400, ...more });
      if (response.status !== 200) throw new Error(`PUBLISH got ${response.status} ${response.get('warning')}`);
      etag = more.expires === 0 ? undefined : response.get('sip-etag');
      return response;
    };
    const watch = (watcher, more) => client.subscribe(watcher, ALICE, { expires: 86_400, ...more });
    await body({
      server,
      clock,
      client,
      publish,
      watch,
      /** One location, dated now and good for an hour. */
      located: (location, tuple) =>
        locatedXml({ expiry: clock.now() + HOUR, ...location }, { time: clock.now(), ...tuple }),
      /** The one NOTIFY of a fetch. */
      look: async (watcher, more) => (await watch(watcher, { ...more, expires: 0 })).next(),
      /** Takes a ruleset or its document. */
      async setRules(rules) {
        const response = await putRules(server, ALICE, typeof rules === 'string' ? rules : writeRuleset(rules));
        if (!response.ok) throw new Error(`PUT got ${response.status} ${await response.text()}`);
      },
    });
  });

/** The text of the first element with this local name in a message. */
export const valueIn = ({ text }, name) => new RegExp(`<(?:\\w+:)?${name}(?: [^>]*)?>([^<]*)`).exec(text)?.[1];

export const hasLocation = ({ text }) => /<(\w+:)?geopriv>/.test(text);
