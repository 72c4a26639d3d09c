export { isCivicElement, readCivic } from './civic-read.js';
export { writeCivic } from './civic-write.js';
