// What browser bundlers get for fast-xml-parser, through the "browser" field of package.json: the same parser, without
// the parts that xml/ never reaches and that no bundler can shake out.
import { build } from 'esbuild';

// xml/ checks well-formedness itself, refuses a DOCTYPE, passes its own entity decoder, and keeps values as text.
const UNREACHED = new Map([
  ['is-unsafe', 'export let isUnsafe, HTML, XML;'],
  ['@nodable/entities', 'export let EntityDecoder, XML, CURRENCY, COMMON_HTML, ENTITY_ACTION;'],
  ['../validator.js', 'export let validate;'],
  ['./DocTypeReader.js', 'export default class {}'],
  ['strnum', 'export default undefined;'],
]);

const leaveOutUnreached = {
  name: 'unreached',
  setup(plugin) {
    plugin.onResolve({ filter: /./ }, ({ path }) => (UNREACHED.has(path) ? { path, namespace: 'unreached' } : null));
    plugin.onLoad({ filter: /./, namespace: 'unreached' }, ({ path }) => ({ contents: UNREACHED.get(path) }));
  },
};

/** Gives the module's code, and the files that went into it. */
export async function buildXmlParser(root) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    stdin: { contents: "export { XMLParser } from 'fast-xml-parser';", resolveDir: root },
    bundle: true,
    format: 'esm',
    // For a browser, esbuild would follow the "browser" field to this very module.
    platform: 'neutral',
    mainFields: ['module', 'main'],
    plugins: [leaveOutUnreached],
    metafile: true,
    write: false,
  });
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
}
