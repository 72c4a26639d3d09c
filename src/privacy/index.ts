export { assertForwardable } from './forward.js';
export { keep, type Kept } from './keep.js';
export { type DefaultAccess, type Permission, permissionFor, type PermissionRequest } from './permission.js';
export { describeRule, type RuleDescription } from './ruleset-describe.js';
export { type Grant, withDenial, withGrant } from './ruleset-edit.js';
export { readRuleset, writeRuleset } from './ruleset-xml.js';
export type { CivicPrecision, Condition, Rule, Ruleset, SubHandling, Transformations } from './ruleset.js';
