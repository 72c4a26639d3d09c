import type { Activity } from '../index.js';

/** Where the RFC's name is not plain English. */
const WORDS: Partial<Record<Activity, string>> = {
  appointment: 'At an appointment',
  holiday: 'On a public holiday',
  meeting: 'In a meeting',
  other: 'Doing something else',
  performance: 'At a performance',
  'permanent-absence': 'Gone for good',
  presentation: 'Presenting',
  spectator: 'Watching an event',
  steering: 'Driving',
  travel: 'Travelling',
  tv: 'Watching TV',
  vacation: 'On vacation',
};

export const activityText = (activity: Activity): string =>
  WORDS[activity] ?? activity.replaceAll('-', ' ').replace(/^./, (first) => first.toUpperCase());

/** `unknown` says nothing, and is left out. */
export const activitiesText = (activities: readonly Activity[]): string =>
  activities
    .filter((activity) => activity !== 'unknown')
    .map(activityText)
    .join(', ');
