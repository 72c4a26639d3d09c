/** Passes are blue and failures red and larger, which colour-blind readers can tell apart. */
export const PAGE_STYLE = `
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --ink: #1b2330; --soft: #5a6678; --line: #dce0e7;
  --pass: #1668b8; --fail: #cf2230; --good: #1a7543; --sea: #eaf0f5; --edge: #8793a5; --tint: .5; }
@media (prefers-color-scheme: dark) {
  :root { --page: #11151b; --card: #1a2029; --ink: #e5e9ef; --soft: #9aa6b7; --line: #2e3744; --pass: #63b0f7;
    --fail: #ff6b72; --good: #58c78c; --sea: #131a23; --edge: #6a778a; --tint: .16; }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: var(--page); color: var(--ink); font: 14px/1.45 system-ui, sans-serif; }
header { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 6px 24px; padding: 18px 20px 14px;
  overflow-wrap: anywhere; }
aside, aside dl { color: var(--soft); font-size: 12px; } aside dl { max-height: 9em; overflow: auto; } aside dd { font-size: 11px; }
h1 { margin: 0; font-size: 22px; color: var(--good); }
h1.fail { color: var(--fail); }
header p { margin: 2px 0 0; color: var(--soft); }
main { display: grid; gap: 14px; padding: 0 20px 20px; }
figure, section { margin: 0; min-width: 0; background: var(--card); border: 1px solid var(--line); border-radius: 10px;
  overflow: hidden; display: flex; flex-direction: column; position: relative; }
figure { height: 55vh; }
@media (min-width: 900px) {
  body { height: 100vh; display: flex; flex-direction: column; }
  main { flex: 1; min-height: 0; grid-template-rows: minmax(0, 1fr); }
  main.mapped { grid-template-columns: 1fr minmax(380px, 34%); }
  figure { height: auto; }
}
#map { flex: 1; min-height: 0; width: 100%; background: var(--sea); touch-action: none; cursor: grab; user-select: none; }
#map path { vector-effect: non-scaling-stroke; stroke-linecap: round; stroke-linejoin: round; }
#map > :not(#areas, #patches) { pointer-events: none; }
#areas path { stroke: var(--edge); stroke-width: .6; fill-opacity: var(--tint); fill-rule: evenodd; }
#areas .layer { fill: none; stroke: #9a5b16; stroke-width: 1.5; stroke-dasharray: 6 5; }
.c0 { fill: #bfdcae; } .c1 { fill: #f1dca7; } .c2 { fill: #d3c7ea; } .c3 { fill: #a9dcd6; }
.c4 { fill: #f3cdb4; } .c5 { fill: #dfe3a8; } .c6 { fill: #e8c6dc; }
text { font-size: 12px; font-weight: 600; text-anchor: middle; dominant-baseline: middle; fill: var(--soft);
  text-rendering: geometricPrecision; }
.pass { --mark: var(--pass); --size: 8px; } .fail { --mark: var(--fail); --size: 11px; }
.pass.dense { --size: 2px; opacity: .6; } #map.near .dense { --size: 7px; } .fail.dense { --size: 5px; } .pass.dense .halo { display: none; }
.dot { stroke: var(--mark); stroke-width: var(--size); }
.halo { stroke: var(--card); stroke-width: calc(var(--size) + 3px); }
.shape { fill: var(--mark); fill-opacity: .12; stroke: var(--mark); stroke-width: 1; }
.gap { --patch: #e6007e; } .overlap { --patch: #f08000; } .rerouted { --patch: #7a3ff2; } .invalid-geometry { --patch: #8a6d00; }
#patches path { fill: var(--patch); fill-opacity: .55; fill-rule: evenodd; stroke: var(--patch); stroke-width: 3; }
#roads { fill: none; stroke: var(--edge); stroke-width: 1; }
#map #scale path { stroke: var(--ink); stroke-width: 4; stroke-linecap: butt; } #scale text { text-anchor: start; fill: var(--ink); }
.lead { fill: none; stroke: var(--mark); stroke-width: 1.5; stroke-dasharray: 2 4; }
#wanted { fill: none; stroke: var(--ink); stroke-width: 2.5; }
#ring { stroke: var(--ink); stroke-width: 22; } #chosen { stroke: var(--mark); stroke-width: 14; }
figcaption { display: flex; flex-wrap: wrap; gap: 2px 16px; padding: 8px 14px; color: var(--soft); font-size: 13px; }
i { display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 50%; background: var(--mark); }
i.patch { border-radius: 2px; background: var(--patch); }
button, input, select { font: inherit; color: inherit; background: var(--card); border: 1px solid var(--line);
  border-radius: 6px; padding: 6px 10px; }
button { cursor: pointer; }
#zoom { position: absolute; top: 10px; left: 10px; display: grid; gap: 4px; }
#filter { display: flex; gap: 8px; padding: 10px; border-bottom: 1px solid var(--line); }
#filter input { flex: 1; min-width: 0; }
#scroll { overflow: auto; }
ol { margin: 0; padding: 0; list-style: none; }
li { padding: 9px 14px; border-bottom: 1px solid var(--line); overflow-wrap: anywhere; }
li[data-x] { cursor: pointer; }
li.chosen { background: var(--sea); box-shadow: inset 3px 0 var(--mark); }
li b::before { content: '✓ '; color: var(--mark); } li.fail b::before { content: '✗ '; }
li b { margin-right: 6px; } li small { display: inline-block; color: var(--soft); }
li p { margin: 3px 0 0; }
dl { display: grid; grid-template-columns: auto 1fr; gap: 0 10px; margin: 3px 0 0; font-size: 13px; }
dt { color: var(--soft); } dd { margin: 0; font-family: ui-monospace, monospace; }
#more, #none { display: block; margin: 12px auto; text-align: center; }
`;
