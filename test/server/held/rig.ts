import { HeldClient } from '../../../src/emergency/index.js';
import { point } from '../../../src/location/constructors.js';
import { latitudes } from '../../support/documents.js';

export const HELD = 'urn:ietf:params:xml:ns:geopriv:held';

export const request = (content = '') => `<locationRequest xmlns="${HELD}">${content}</locationRequest>`;
export const device = (content) => `<device xmlns="${HELD}:id">${content}</device>`;
export const about = (uri) => device(`<uri>${uri}</uri>`);
export const types = (list, exact = false) => `<locationType exact="${exact}">${list}</locationType>`;

/** A wiremap row that is told from others by its latitude. */
export const row = (lat, key) => ({ ...key, shape: point(lat, 16) });

export const urisIn = (xml) => Array.from(xml.matchAll(/<locationURI>(.*?)</g), (match) => match[1]);

/** An answer in short: the HTTP status if it is not 200, else HELD's error code, else the latitudes. */
export async function answerOf(response) {
  const { status, headers } = await response;
  const text = await (await response).text();
  const gist = status === 200 ? (/<error [^>]*code="(\w+)"/.exec(text)?.[1] ?? latitudes(text).join()) : status;
  return { gist, text, headers, uris: urisIn(text) };
}

export const post = (url, body, headers) =>
  answerOf(fetch(url, { method: 'POST', body, headers: { 'content-type': 'application/held+xml', ...headers } }));

export const get = (url, headers) => answerOf(fetch(url, { headers }));

/** A client that logs in with the password that `WITH_USERS` gives the user. */
export const clientAs = (server, identity, password = identity?.[4]) =>
  new HeldClient(`${server.httpUrl}/held`, { identity, password, clock: server.clock });

/** The latitude that a request is answered with, or why there is none. */
export const outcome = (answer) =>
  answer.then(
    ({ presence }) => presence.locations[0].shapes[0].center.lat,
    (error) => error.reason ?? error.code,
  );
