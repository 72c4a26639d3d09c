import { METRES_IN_DEGREE } from '../geometry/region.js';

/** Adds searching, panning and zooming. The page is complete without it, since CI servers often forbid scripts. */
export const PAGE_SCRIPT = `
const byId = (id) => document.getElementById(id);
const rows = [...document.querySelectorAll('li')];
const texts = rows.map((row) => row.textContent.toLowerCase());
const PAGE = 200;
let limit = PAGE;

function list() {
  const [words, kind] = [byId('search').value.trim().toLowerCase(), byId('kind').value];
  let count = 0;
  rows.forEach((row, i) => {
    const matches = (!kind || row.classList.contains(kind)) && texts[i].includes(words);
    row.hidden = !matches || (++count > limit && !row.classList.contains('chosen'));
  });
  byId('more').hidden = count <= limit;
  byId('more').textContent = 'Show more (' + (count - limit).toLocaleString('en-US') + ' left)';
  byId('none').hidden = count > 0;
}
byId('filter').hidden = false;
byId('filter').oninput = () => { limit = PAGE; list(); };
byId('more').onclick = () => { limit += 5 * PAGE; list(); };
list();

const map = byId('map');
if (map) {
  const { width, height } = map.viewBox.baseVal;
  const placed = rows.filter((row) => row.dataset.x);
  let view = { x: 0, y: 0, zoom: 1 };
  const pixel = () => Math.max(width / map.clientWidth, height / map.clientHeight) / view.zoom;
  function show(x, y, zoom) {
    view = { x, y, zoom };
    map.setAttribute('viewBox', [x - width / zoom / 2, y - height / zoom / 2, width / zoom, height / zoom].join(' '));
    map.classList.toggle('near', zoom > 8);
    map.style.setProperty('--pixel', pixel());
    drawScale();
  }
  function drawScale() {
    const { dataset: { scale, equator }, children: [bar, label] } = byId('scale');
    const metresInUnit = ${METRES_IN_DEGREE} / scale / Math.cosh(((equator - view.y) / scale) * Math.PI / 180);
    const room = 160 * pixel() * metresInUnit;
    const power = 10 ** Math.floor(Math.log10(room));
    const metres = power * ([5, 2].find((step) => step * power <= room) ?? 1);
    const [x, y] = [view.x - (map.clientWidth / 2 - 16) * pixel(), view.y + (map.clientHeight / 2 - 14) * pixel()];
    bar.setAttribute('d', 'M' + x + ' ' + y + 'h' + metres / metresInUnit);
    label.style.transform = 'translate(' + x + 'px,' + y + 'px) scale(var(--pixel))';
    label.textContent = metres < 1000 ? Number(metres.toPrecision(1)) + ' m' : metres / 1000 + ' km';
  }
  function zoomBy(factor, about = view) {
    const zoom = Math.max(0.001, Math.min(4000, view.zoom * factor));
    const part = view.zoom / zoom;
    show(about.x + (view.x - about.x) * part, about.y + (view.y - about.y) * part, zoom);
  }
  const spotOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());

  function choose(row, travel) {
    document.querySelector('li.chosen')?.classList.remove('chosen');
    row.classList.add('chosen');
    const [x, y] = [Number(row.dataset.x), Number(row.dataset.y)];
    for (const id of ['ring', 'chosen']) byId(id).setAttribute('d', 'M' + x + ' ' + y + 'h0');
    byId('chosen').setAttribute('class', row.classList[0]);
    const areasOf = (key) => [...byId('areas').children].filter((area) => area.dataset.key === key);
    const patch = byId('patch' + row.dataset.patch);
    const wanted = patch ? [patch] : areasOf(row.dataset.expected);
    byId('wanted').setAttribute('d', wanted.map((area) => area.getAttribute('d')).join(''));
    if (travel) {
      const frame = wanted.length ? byId('wanted') : areasOf(row.dataset.actual)[0];
      const box = frame?.getBBox() ?? { x, y, width: 0, height: 0 };
      const [left, top] = [Math.min(x, box.x), Math.min(y, box.y)];
      const [right, bottom] = [Math.max(x, box.x + box.width), Math.max(y, box.y + box.height)];
      const zoom = Math.min(width / (right - left), height / (bottom - top)) / 1.4;
      show((left + right) / 2, (top + bottom) / 2, Number.isFinite(zoom) ? Math.min(zoom, 4000) : row.dataset.patch ? Math.max(view.zoom, 8) : view.zoom);
    } else {
      byId('search').value = byId('kind').value = '';
      list();
      row.scrollIntoView({ block: 'nearest' });
    }
  }
  for (const row of placed) {
    row.tabIndex = 0;
    row.onclick = () => choose(row, true);
    row.onkeydown = (event) => event.key === 'Enter' && choose(row, true);
  }

  let drag;
  map.onpointerdown = (event) => {
    drag = { left: event.clientX, top: event.clientY, ...view, moved: false };
    map.setPointerCapture(event.pointerId);
  };
  map.onpointermove = ({ clientX, clientY }) => {
    if (!drag || !(drag.moved ||= Math.hypot(clientX - drag.left, clientY - drag.top) > 4)) return;
    show(drag.x - (clientX - drag.left) * pixel(), drag.y - (clientY - drag.top) * pixel(), view.zoom);
  };
  map.onpointercancel = () => { drag = undefined; };
  map.onpointerup = (event) => {
    const { x, y } = spotOf(event);
    // A failure is drawn on top, so it is picked first.
    const apart = (row) => Math.hypot(row.dataset.x - x, row.dataset.y - y) / pixel() - (row.matches('.fail') ? 6 : 0);
    const [nearest] = placed.filter((row) => apart(row) < 10).sort((a, b) => apart(a) - apart(b));
    if (nearest && !drag?.moved) choose(nearest, false);
    drag = undefined;
  };
  map.onwheel = (event) => {
    event.preventDefault();
    zoomBy(Math.exp(-Math.max(-100, Math.min(100, event.deltaY)) / 250), spotOf(event));
  };
  byId('in').onclick = () => zoomBy(2);
  byId('out').onclick = () => zoomBy(0.5);
  byId('fit').onclick = () => show(0, 0, 1);
  byId('zoom').hidden = false;
  new ResizeObserver(() => zoomBy(1)).observe(map);
}
`;
