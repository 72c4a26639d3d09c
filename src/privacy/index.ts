// Pure decisions on who may see and keep a location: no I/O, and the time is an argument. Start at views/disclose.ts,
// which every outgoing location passes. access-rules/ says what a watcher is granted, usage-rules/ enforces the rules
// that travel with a location, and filters/ says which changes a watcher wants.
export { canonicalAddress, type CanonicalAddress } from '../base/address.js';
export { assertForwardable } from './usage-rules/retransmission.js';
export { keep, type Kept } from './usage-rules/retention.js';
export {
  type DefaultAccess,
  type Permission,
  permissionFor,
  type PermissionRequest,
} from './access-rules/permission.js';
export { describeRule, type RuleDescription } from './access-rules/describe.js';
export { type Grant, withDenial, withGrant } from './access-rules/edit.js';
export { readRuleset, writeRuleset } from './access-rules/xml/document.js';
export type { CivicPrecision, Condition, Rule, Ruleset, SubHandling, Transformations } from './access-rules/ruleset.js';
