import { formatDuration } from '../../base/duration.js';
import { describeLocation } from '../../location/describe.js';
import type { Geopriv } from '../../pidf/model.js';
import { deadlineOf } from '../../privacy/usage-rules/retention.js';

/** A younger fix is as good as new, and its age is mostly the difference between two clocks. */
const FRESH_MS = 10_000;

/** A location, its age, and the rules that bind it. */
export function locationLine(location: Geopriv, now: number): string {
  const { method, rules, timestamp = '' } = location;
  const age = now - Date.parse(timestamp);
  const terms = [
    method,
    age >= FRESH_MS && `${formatDuration(age)} old`,
    `keep for ${formatDuration(deadlineOf(location) - now)}`,
    rules.retransmissionAllowed ? 'may be passed on' : 'not to be passed on',
    rules.noteWell && `note well: ${rules.noteWell.text}`,
  ];
  return `${describeLocation(location)} (${terms.filter(Boolean).join(', ')})`;
}

export const activitiesInWords = (activities: readonly string[]): string[] =>
  activities.filter((name) => name !== 'unknown').map((name) => name.replaceAll('-', ' '));
