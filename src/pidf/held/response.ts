import { decodeUtf8 } from '../../base/bytes.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { readDateTime, writeDateTime } from '../../xml/date-time.js';
import { parseXml } from '../../xml/parse.js';
import {
  attribute,
  childElement,
  childElements,
  element,
  textOf,
  type XmlElement,
  type XmlNode,
} from '../../xml/tree.js';
import { writeXml } from '../../xml/write.js';
import type { Presence } from '../model.js';
import { PREFIXES } from '../namespaces.js';
import { readPresenceElement } from '../read/document.js';
import { brief } from '../warnings.js';
import { writePresence } from '../write.js';
import { readDevice, writeDevice } from './device.js';
import { HELD, HeldError, type LocationResponse, type LocationType } from './model.js';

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

/** The document, with its forms in the order of the request's `types` (RFC 5985 §6.2). */
function writeInOrder(presence: Presence, types: readonly LocationType[]): string {
  const written = writePresence(presence);
  if (types.find((type) => type !== 'locationURI') !== 'civic') return decodeUtf8(written);
  return writeXml(withCivicFirst(parseXml(written)), { prefixes: PREFIXES });
}

function withCivicFirst(parent: XmlElement): XmlElement {
  const rank = (node: XmlNode): number => Number(typeof node === 'string' || node.name !== 'civicAddress');
  const children =
    parent.name === 'location-info'
      ? [...parent.children].sort((a, b) => rank(a) - rank(b))
      : parent.children.map((child) => (typeof child === 'string' ? child : withCivicFirst(child)));
  return { ...parent, children };
}

/** Each part declares its own namespaces, since receivers cut the document out and put it in a call as it is. */
export function writeLocationResponse(
  { presence, uris, expires, device }: LocationResponse,
  types: readonly LocationType[] = [],
): string {
  const set = uris.map((uri) => element(HELD, 'locationURI', {}, [uri]));
  const parts = [
    set.length > 0 && writeXml(element(HELD, 'locationUriSet', { expires }, set)),
    presence && writeInOrder(presence, types),
    device && writeXml(writeDevice(device)),
  ];
  const content = parts.map((part) => (part ? part.slice(part.indexOf('\n') + 1) : '')).join('');
  return `<?xml version="1.0" encoding="UTF-8"?>\n<locationResponse xmlns="${HELD}">\n${content}</locationResponse>\n`;
}

export const writeHeldError = ({ reason, message }: HeldError): string =>
  writeXml(element(HELD, 'error', { code: reason }, [element(HELD, 'message', { 'xml:lang': 'en' }, [message])]));
