export { isShapeElement, readShape } from './gml-read.js';
export { writeShape } from './gml-write.js';
