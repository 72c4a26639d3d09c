// The single modules of node-forge have no types, and the whole package would add 75 KB to a browser bundle.
// Each module adds its part to the one object that forge.js exports.
declare module 'node-forge/lib/forge.js' {
  import * as forge from 'node-forge';
  const parts: typeof forge;
  export default parts;
}
declare module 'node-forge/lib/*';
