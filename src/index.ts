export type { Agent, AgentOptions, ConnectionState } from './agent/agent.js';
export { attach, type SipUserAgent } from './agent/attach.js';
export { connect, type ConnectOptions } from './agent/connect.js';
export type { AttachedRuleset, PublishContent, PublishedLocation } from './agent/content.js';
export type {
  EventStream,
  ExpiredEvent,
  PresenceEvent,
  ReceivedLocation,
  RejectedEvent,
  StateEvent,
  WatchEvent,
} from './agent/events.js';
export type { FollowOptions, PositionSource } from './agent/follow.js';
export type { Publication, PublishOptions } from './agent/publication.js';
export { SipError } from './agent/sip-error.js';
export type { WatchOptions } from './agent/watch-options.js';
export type { Watch } from './agent/watch.js';
export type { WatcherInfoEvent, WatchersEvent } from './agent/watchers.js';
export { accessRules, type AccessRules, type AccessRulesOptions } from './agent/xcap.js';
export type { Clock } from './base/clock.js';
export type { Duration } from './base/duration.js';
export { GeopresenceError, type Warning } from './base/errors.js';
export type { CivicAddress } from './location/civic.js';
export { circle, point, polygon } from './location/constructors.js';
export { fromGeolocation } from './location/geolocation.js';
export type { Position, Shape } from './location/shape.js';
export type { Watcher } from './pidf/watcher-info.js';
export type { LocationFilter } from './privacy/filter-write.js';
export type { Grant } from './privacy/ruleset-edit.js';
