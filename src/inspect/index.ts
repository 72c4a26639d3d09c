// Finds the locations in whatever an engineer holds, and explains them. Start at inspect.ts. examine.ts tells a document
// (find.ts) from a log or capture (trace/), and convert/ turns what was found into other formats.
export type { MessageSummary } from './findings.js';
export {
  explain,
  inspect,
  type InspectedDocument,
  type Inspection,
  type InspectOptions,
  type TracedMessage,
} from './inspect.js';
