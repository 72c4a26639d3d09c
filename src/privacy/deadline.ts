import type { Geopriv } from '../pidf/model.js';

// Both gates look at the same deadline in turn for each update, and Date.parse is most of their cost.
let lastText: string | undefined;
let lastTime = -Infinity;

/** When a location must be gone, in milliseconds since 1970. An unreadable deadline has already passed. */
export function deadlineOf(location: Geopriv): number {
  const text = location.rules.retentionExpiry;
  if (text !== lastText) {
    const time = Date.parse(text);
    lastTime = Number.isNaN(time) ? -Infinity : time;
    // A copy, since a slice would keep its whole document alive past that very deadline.
    lastText = ` ${text}`.slice(1);
  }
  return lastTime;
}
