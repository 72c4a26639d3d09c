import { decodeUtf8 } from '../../base/bytes.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { readDateTime, writeDateTime } from '../../xml/date-time.js';
import { attribute, childElement, childElements, element, textOf, type XmlElement } from '../../xml/tree.js';
import { writeXml } from '../../xml/write.js';
import { readPresenceElement } from '../read/document.js';
import { brief } from '../warnings.js';
import { writePresence } from '../write.js';
import { readDevice, writeDevice } from './device.js';
import { HELD, HeldError, type LocationResponse } from './model.js';

const MAX_MESSAGE_LENGTH = 300;

/** A `locationResponse`, or the bare document that a GET may give (RFC 6753 §3.2). An `error` is thrown. */
export function readLocationResponse(root: XmlElement, now: number, warnings: Warning[]): LocationResponse {
  const read = (presence: XmlElement): LocationResponse['presence'] => {
    const { warnings: own, ...document } = readPresenceElement(presence, { now });
    for (const warning of own) warnings.push(warning);
    return document;
  };
  if (root.name === 'presence') return { presence: read(root), uris: [] };
  if (root.namespace === HELD && root.name === 'error') throw readError(root);
  if (root.namespace !== HELD || root.name !== 'locationResponse') {
    throw new GeopresenceError('held-malformed', `Its root element is <${brief(root.name)}>.`);
  }
  const set = childElement(root, HELD, 'locationUriSet');
  const expires = set && readDateTime(attribute(set, 'expires') ?? '');
  const presence = childElement(root, undefined, 'presence');
  const device = readDevice(root);
  return {
    ...(presence && { presence: read(presence) }),
    uris: set ? childElements(set, HELD, 'locationURI').map(textOf).filter(Boolean) : [],
    ...(expires && { expires: writeDateTime(expires.time) }),
    ...(device && { device }),
  };
}

function readError(root: XmlElement): HeldError {
  const reason = attribute(root, 'code')?.trim() || 'generalLisError';
  const message = childElement(root, HELD, 'message');
  const said = message ? `: ${textOf(message).slice(0, MAX_MESSAGE_LENGTH)}` : '.';
  return new HeldError(reason, oneLine(`The location server answered ${brief(reason)}${said}`));
}

/** Each part declares its own namespaces, since receivers cut the document out and put it in a call as it is. */
export function writeLocationResponse({ presence, uris, expires, device }: LocationResponse): string {
  const set = uris.map((uri) => element(HELD, 'locationURI', {}, [uri]));
  const parts = [
    set.length > 0 && writeXml(element(HELD, 'locationUriSet', { expires }, set)),
    presence && decodeUtf8(writePresence(presence)),
    device && writeXml(writeDevice(device)),
  ];
  const content = parts.map((part) => (part ? part.slice(part.indexOf('\n') + 1) : '')).join('');
  return `<?xml version="1.0" encoding="UTF-8"?>\n<locationResponse xmlns="${HELD}">\n${content}</locationResponse>\n`;
}

export const writeHeldError = ({ reason, message }: HeldError): string =>
  writeXml(element(HELD, 'error', { code: reason }, [element(HELD, 'message', { 'xml:lang': 'en' }, [message])]));
