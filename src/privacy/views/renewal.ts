import type { Presence } from '../../pidf/model.js';
import { deadlineOf } from '../usage-rules/retention.js';

// A watcher whose view has not changed still needs a later deadline before its copy expires. That is tried this long
// before the deadline it holds, so the moment reveals nothing of when the source was updated. The shorter leads serve
// retentions too brief for the first.
const LEADS_MS = [5000, 1000, 250, 0];

/** Whether the deadline that a watcher holds should now be replaced by a later one. */
export const isRenewalDue = (sent: number, offered: number, now: number): boolean =>
  offered > sent && LEADS_MS.some((lead) => sent - now <= lead && offered - now >= 2 * lead);

/** The next time after `now` to look whether a view that was sent can be renewed, or Infinity. */
export function nextRenewal(sent: Presence, now: number): number {
  let next = Infinity;
  for (const location of sent.locations) {
    const deadline = deadlineOf(location);
    const lead = LEADS_MS.find((each) => deadline - each > now);
    if (lead !== undefined) next = Math.min(next, deadline - lead);
  }
  return next;
}
