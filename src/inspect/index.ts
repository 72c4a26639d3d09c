// Finds the locations in whatever an engineer holds, and explains them. Start at inspect.ts; find.ts tells the forms of
// input apart, and convert/ turns what was found into other formats.
export type { MessageSummary } from './findings.js';
export { explain, inspect, type InspectedDocument, type Inspection, type InspectOptions } from './inspect.js';
