import { encodeUtf8 } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';
import { parseXml } from '../xml/parse.js';
import { attribute, childElements, element, textOf, type XmlElement } from '../xml/tree.js';
import { writeXml } from '../xml/write.js';

export const WATCHER_INFO_TYPE = 'application/watcherinfo+xml';

const NAMESPACE = 'urn:ietf:params:xml:ns:watcherinfo';
const STATUSES = ['pending', 'active', 'waiting', 'terminated'] as const;
// prettier-ignore
const EVENTS = [
  'subscribe', 'approved', 'deactivated', 'probation', 'rejected', 'timeout', 'giveup', 'noresource',
] as const;

/** One subscription to a presentity. */
export interface Watcher {
  /** The id of the subscription, of which one person may hold several. */
  readonly id: string;
  readonly uri: string;
  readonly status: (typeof STATUSES)[number];
  /** What brought the subscription to this status. */
  readonly event: (typeof EVENTS)[number];
  readonly displayName?: string;
  /** Seconds until the subscription expires. */
  readonly expiration?: number;
  /** Seconds since the subscription began. */
  readonly durationSubscribed?: number;
}

export interface WatcherList {
  readonly resource: string;
  readonly package: string;
  readonly watchers: readonly Watcher[];
}

/** Who watches a presentity, or waits to (RFC 3858). */
export interface WatcherInfo {
  /** Counts the documents of one subscription from 0. */
  readonly version: number;
  /** A partial document lists only the watchers that changed. */
  readonly state: 'full' | 'partial';
  readonly lists: readonly WatcherList[];
}

/** A watcher with no URI or an unknown status is left out, so that it cannot hide the others. */
export function readWatcherInfo(input: Uint8Array | string): WatcherInfo {
  const root = parseXml(input);
  if (root.namespace !== NAMESPACE || root.name !== 'watcherinfo') {
    throw new GeopresenceError(
      'invalid-watcher-info',
      `This is not watcher information: the root must be <watcherinfo> in the namespace ${NAMESPACE}.`,
    );
  }
  return {
    version: count(root, 'version') ?? 0,
    state: attribute(root, 'state') === 'partial' ? 'partial' : 'full',
    lists: childElements(root, NAMESPACE, 'watcher-list').map((list) => ({
      resource: attribute(list, 'resource') ?? '',
      package: attribute(list, 'package') ?? 'presence',
      watchers: childElements(list, NAMESPACE, 'watcher').flatMap((watcher) => readWatcher(watcher) ?? []),
    })),
  };
}

function readWatcher(source: XmlElement): Watcher | undefined {
  const uri = textOf(source);
  const status = STATUSES.find((each) => each === attribute(source, 'status'));
  if (!uri || !status) return undefined;
  const displayName = attribute(source, 'display-name');
  const expiration = count(source, 'expiration');
  const durationSubscribed = count(source, 'duration-subscribed');
  return {
    id: attribute(source, 'id') ?? uri,
    uri,
    status,
    event: EVENTS.find((each) => each === attribute(source, 'event')) ?? 'subscribe',
    ...(displayName && { displayName }),
    ...(expiration !== undefined && { expiration }),
    ...(durationSubscribed !== undefined && { durationSubscribed }),
  };
}

function count(owner: XmlElement, name: string): number | undefined {
  const text = attribute(owner, name)?.trim() ?? '';
  return /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}

export function writeWatcherInfo({ version, state, lists }: WatcherInfo): Uint8Array {
  const children = lists.map(({ watchers, ...attributes }) =>
    element(NAMESPACE, 'watcher-list', attributes, watchers.map(writeWatcher)),
  );
  const root = element(NAMESPACE, 'watcherinfo', { version: String(version), state }, children);
  return encodeUtf8(writeXml(root));
}

function writeWatcher({ id, uri, status, event, displayName, expiration, durationSubscribed }: Watcher): XmlElement {
  const seconds = (value?: number): string | undefined =>
    value === undefined ? undefined : String(Math.max(0, Math.round(value)));
  const attributes = {
    id,
    status,
    event,
    'display-name': displayName,
    expiration: seconds(expiration),
    'duration-subscribed': seconds(durationSubscribed),
  };
  return element(NAMESPACE, 'watcher', attributes, [uri]);
}
