// What a person is doing (RFC 4480 §3.2). Activities stay among a person's `extensions`, where access rules find them;
// this file reads them from there and puts them there.
import { GeopresenceError } from '../base/errors.js';
import { readDateTime } from '../xml/date-time.js';
import { attribute, childElements, element, type XmlElement } from '../xml/tree.js';
import { Ids } from './ids.js';
import type { Holder, Presence } from './model.js';
import { RPID } from './namespaces.js';
import { brief } from './warnings.js';

/** The activities of RFC 4480 §3.2. */
// prettier-ignore
export const ACTIVITIES = [
  'appointment', 'away', 'breakfast', 'busy', 'dinner', 'holiday', 'in-transit', 'looking-for-work', 'lunch', 'meal',
  'meeting', 'on-the-phone', 'performance', 'permanent-absence', 'playing', 'presentation', 'shopping', 'sleeping',
  'spectator', 'steering', 'travel', 'tv', 'vacation', 'working', 'worship', 'other', 'unknown',
] as const;

export type Activity = (typeof ACTIVITIES)[number];

export const isActivity = (name: string): name is Activity => ACTIVITIES.includes(name as Activity);

const isActivities = ({ namespace, name }: XmlElement): boolean => namespace === RPID && name === 'activities';

/** Each once. `unknown` cannot stand beside another. */
function distinct(activities: readonly Activity[]): Activity[] {
  const names = new Set(activities);
  if (names.size > 1) names.delete('unknown');
  return [...names];
}

function isInForce(source: XmlElement, now: number): boolean {
  const [from = now, until = Infinity] = ['from', 'until'].map(
    (name) => readDateTime(attribute(source, name)?.trim() ?? '')?.time,
  );
  return from <= now && now < until;
}

/**
 * What the presentity is doing at the time `now`, by all of their devices. A vendor's own activity is `other`.
 *
 * @example
 * if (activitiesOf(readPresence(body)).includes('on-the-phone')) showBusyLamp();
 */
export function activitiesOf({ holders }: Presence, now: number = Date.now()): Activity[] {
  // They belong to a person, but some phones put them in a tuple or its status.
  const stated = holders
    .flatMap(({ extensions = [], statusExtensions = [] }) => [...extensions, ...statusExtensions])
    .filter((source) => isActivities(source) && isInForce(source, now))
    .flatMap((source) => childElements(source))
    .filter(({ name }) => name !== 'note');
  return distinct(stated.map(({ namespace, name }) => (namespace === RPID && isActivity(name) ? name : 'other')));
}

/** The holders with these activities in place of any that they had. If there is no person, one is named after `id`. */
export function withActivities(holders: readonly Holder[], activities: readonly Activity[], id: string): Holder[] {
  const names = distinct([activities].flat().map(checkActivity));
  const others = (nodes: readonly XmlElement[]): XmlElement[] => nodes.filter((node) => !isActivities(node));
  const result = holders.map(({ extensions, statusExtensions, ...rest }): Holder => ({
    ...rest,
    ...(extensions && { extensions: others(extensions) }),
    ...(statusExtensions && { statusExtensions: others(statusExtensions) }),
  }));
  if (names.length === 0) return result;
  const ids = new Ids();
  for (const holder of holders) ids.claim(holder.id);
  if (!result.some(isPerson)) result.push({ kind: 'person', id: ids.claim(`${id}-person`) });
  const person = result.find(isPerson);
  const children = names.map((name) => element(RPID, name));
  const extensions = [element(RPID, 'activities', {}, children), ...(person?.extensions ?? [])];
  return result.map((holder) => (holder === person ? { ...holder, extensions } : holder));
}

const isPerson = ({ kind }: Holder): boolean => kind === 'person';

function checkActivity(name: string): Activity {
  if (isActivity(name)) return name;
  const message = `"${brief(String(name))}" is not an activity. Use one of ${ACTIVITIES.join(', ')}.`;
  throw new GeopresenceError('invalid-status', message);
}
