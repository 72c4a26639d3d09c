import { formatDuration } from '../../base/duration.js';
import { describeLocation } from '../../location/describe.js';
import type { Geopriv } from '../../pidf/model.js';
import { deadlineOf } from '../../privacy/usage-rules/retention.js';

/** A location and the rules that bind it. */
export function locationLine(location: Geopriv, now: number): string {
  const { method, rules } = location;
  const terms = [
    method,
    `keep for ${formatDuration(deadlineOf(location) - now)}`,
    rules.retransmissionAllowed ? 'may be passed on' : 'not to be passed on',
    rules.noteWell && `note well: ${rules.noteWell.text}`,
  ];
  return `${describeLocation(location)} (${terms.filter(Boolean).join(', ')})`;
}
