/** What the server tells the page about itself. */
export interface Settings {
  readonly tileUrl?: string;
  readonly tileAttribution?: string;
  readonly openStreetMap?: boolean;
  readonly domain?: string;
  readonly needsPassword: boolean;
  readonly suggested?: { readonly identity: string; readonly watch: readonly string[] };
  readonly trust?: string;
}

/** One of the console's own files, which lie beside this script. */
export async function fetchJson<Content>(name: string): Promise<Content> {
  const response = await fetch(new URL(name, import.meta.url));
  if (!response.ok) throw new Error(`The server answered ${response.status} for ${name}. Reload the page.`);
  return (await response.json()) as Content;
}
