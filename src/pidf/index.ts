// Presence documents (PIDF, RFC 3863) with locations (RFC 4119). Start at model.ts, which has the types. read/ is
// tolerant and lists what it forgave, write.ts is strict, create.ts makes a new document and compose.ts merges several.
export { GeopresenceError, type Warning } from '../base/errors.js';
export type { XmlAttribute, XmlElement, XmlNode } from '../xml/tree.js';
export { ACTIVITIES, activitiesOf, type Activity } from './activities.js';
export { composePresence } from './compose.js';
export { createPresence, type LocationInput, type PresenceOptions, type RuleOptions } from './create.js';
export { LOCATION_METHODS } from './methods.js';
export type {
  DataProvider,
  Geopriv,
  Holder,
  HolderReference,
  Note,
  Presence,
  PresenceDocument,
  ProvidedBy,
  UsageRules,
} from './model.js';
export { type ReadLimits, type ReadOptions, readPresence } from './read/document.js';
export { selectLocation } from './select.js';
export { type WriteOptions, writePresence } from './write.js';
