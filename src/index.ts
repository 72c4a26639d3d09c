// The package's root is the agent, which publishes and watches. Start at agent/connect.ts; docs/architecture.md maps the
// other folders.
export type { Agent, AgentOptions, ConnectionState } from './agent/agent.js';
export { attach } from './agent/attach.js';
export type { ExtraHeaders } from './agent/extra-headers.js';
export type { JsSipUserAgent, SipUserAgent } from './agent/softphones.js';
export { connect, type ConnectOptions } from './agent/connect.js';
export type { AttachedRuleset, PublishContent, PublishedLocation } from './agent/publish/input.js';
export type {
  EventStream,
  ExpiredEvent,
  PresenceEvent,
  ReceivedLocation,
  RejectedEvent,
  StateEvent,
  WatchEvent,
} from './agent/watch/events.js';
export type { FollowOptions, PositionSource } from './agent/publish/follow.js';
export type { Publication, PublishOptions } from './agent/publish/publication.js';
export { SipError } from './agent/sip-error.js';
export type { WatchOptions } from './agent/watch/options.js';
export type { Watch } from './agent/watch/watch.js';
export type { WatcherInfoEvent, WatchersEvent } from './agent/watch/watcher-info.js';
export { accessRules, type AccessRules, type AccessRulesOptions } from './agent/rules/access-rules.js';
export { readableAddress } from './base/address.js';
export type { Clock } from './base/clock.js';
export type { Duration } from './base/duration.js';
export type { ErrorCode } from './base/error-codes.js';
export { GeopresenceError, hasCode, type Warning } from './base/errors.js';
export type { CivicAddress } from './location/civic/address.js';
export { circle, point, polygon } from './location/constructors.js';
export { fromGeolocation } from './location/geolocation.js';
export type { Position, Shape } from './location/shape.js';
export type { Activity } from './pidf/activities.js';
export type { Watcher } from './pidf/watcher-info.js';
export type { LocationFilter } from './privacy/filters/write.js';
export type { Grant } from './privacy/access-rules/edit.js';
