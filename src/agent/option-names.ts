// The options that each call takes, for the warning about those that it does not.
export const AGENT_OPTIONS = [
  'sealer',
  'unsealer',
  'headers',
  'trace',
  'traceIncludes',
  'backoff',
  'clock',
  'networkClock',
  'signal',
];

/** One object often serves both `connect` and `accessRules`. */
export const LOGIN_OPTIONS = [
  'server',
  'identity',
  'password',
  'username',
  'keepAlive',
  'timeout',
  'tls',
  'xcapRoot',
  ...AGENT_OPTIONS,
];

export const FILTER_OPTIONS = ['moved', 'enterOrExit', 'speedChange', 'civicChange', 'locationType'];

export const WATCH_OPTIONS = [
  'once',
  'filter',
  'maxRate',
  'minRate',
  'adaptiveMinRate',
  'language',
  'unsealer',
  'expires',
  'headers',
  'signal',
  ...FILTER_OPTIONS.map((name) => `filter.${name}`),
];

export const WATCHERS_OPTIONS = ['once', 'expires', 'signal'];

export const FOLLOW_OPTIONS = ['minDistance', 'minInterval', 'highAccuracy', 'signal'];
