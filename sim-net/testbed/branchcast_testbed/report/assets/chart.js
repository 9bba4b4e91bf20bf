// Elements, units, scales and axes. Text only ever enters the page as a text node or an attribute.

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value === true) node.setAttribute(name, "");
    else if (typeof value === "number") node.setAttribute(name, +value.toFixed(2));
    else if (value) node.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const known = (value) => value !== null && value !== undefined;
const least = (values) => values.filter(known).reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.filter(known).reduce((a, b) => Math.max(a, b), -Infinity);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item)).push(item);
  }
  return groups;
}

// ---- Units

const digits = (value, count) => String(+value.toPrecision(count)).replace("-", "−");
const formatCount = (count) => count.toLocaleString("en");
const plural = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
const formatShare = (share) => `${digits(100 * share, 3)}%`;

function formatTime(seconds) {
  if (!known(seconds)) return "–";
  if (Math.abs(seconds) < 5e-5) return "0";
  if (Math.abs(seconds) < 0.99995) return `${digits(+(seconds * 1e3).toFixed(1), 4)} ms`;
  return `${digits(seconds, Math.abs(seconds) < 1e4 ? 4 : 7)} s`;
}

function formatRate(bps) {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log10(bps * 1.0005) / 3)));
  return bps ? `${digits(bps / 1000 ** power, 3)} ${["", "k", "M", "G", "T"][power]}bit/s` : "0";
}

function shorten(text, room) {
  const letters = Array.from(text);
  if (letters.length <= room) return text;
  const tail = Math.floor(room / 3);
  return [...letters.slice(0, room - tail - 1), "…", ...letters.slice(letters.length - tail)].join("");
}

// ---- Scales: functions from a value to a pixel, with a list of round values for the axis

function linearScale(low, high, from, to, tickPixels = 90) {
  if (!(high - low > 1e-9 * Math.abs(low))) high = low + Math.max(1e-3, 1e-3 * Math.abs(low));
  const scale = (value) => from + ((value - low) / (high - low)) * (to - from);
  scale.step = (pixels) => {
    const rough = (high - low) / Math.max(2, Math.abs(to - from) / pixels);
    const decade = 10 ** Math.floor(Math.log10(rough));
    return decade * [1, 2, 5, 10].find((factor) => factor * decade >= 0.8 * rough);
  };
  const step = scale.step(tickPixels);
  scale.ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) scale.ticks.push(i * step);
  return scale;
}

// Linear below `knee` and logarithmic above, for segments that grow geometrically from time 0.
function logScale(knee, high, from, to, tickPixels = 60) {
  const scale = (value) => from + (Math.asinh(value / knee) / Math.asinh(high / knee)) * (to - from);
  const decades = [];
  for (let power = Math.floor(Math.log10(knee)); 10 ** power <= high; power++) decades.push(10 ** power);
  scale.ticks = [0];
  for (const tick of [1, 5, 2].flatMap((factor) => decades.map((decade) => factor * decade))) {
    const isClear = scale.ticks.every((other) => Math.abs(scale(tick) - scale(other)) >= tickPixels);
    if (tick <= high && isClear) scale.ticks.push(tick);
  }
  return scale;
}

// ---- Marks

const line = (x1, y1, x2, y2, kind, tip) =>
  svg("line", { x1, y1, x2, y2, class: kind, "data-tip": tip });
const box = (x1, x2, y, height, kind, tip) =>
  svg("rect", { x: Math.min(x1, x2), y, width: Math.max(1, Math.abs(x2 - x1)), height, class: kind,
                "data-tip": tip });
const label = (x, y, text, kind = "", anchor = "start") =>
  svg("text", { x, y, class: kind, "text-anchor": anchor }, text);
const fitted = (text, pixels) => Object.assign(text, { room: pixels }); // see tidyLabels
const path = (points, kind, tip) =>
  svg("path", { d: "M" + points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L"),
                class: kind, "data-tip": tip });
const pointer = (x, y, kind, tip) =>
  path([[x, y], [x - 4.5, y - 8], [x + 4.5, y - 8]], `solid ${kind}`, tip);
const area = (points, floor, kind) =>
  path([[points[0][0], floor], ...points, [points.at(-1)[0], floor]], `tint ${kind}`);

const timeAxis = (x, top, bottom) => x.ticks.flatMap((tick) => [
  line(x(tick), top, x(tick), bottom, "grid"),
  label(x(tick), bottom + 15, formatTime(tick), "soft", "middle")]);
const valueAxis = (y, left, right, format) => y.ticks.flatMap((tick) => [
  line(left, y(tick), right, y(tick), "grid"),
  label(left - 8, y(tick) + 4, format(tick), "soft", "end")]);

// ---- Parts of a section

const key = (mark, text) => html("span", {}, svg("svg", { width: 20, height: 14 }, mark), text);
const stressed = (text, isBad) => (isBad ? html("b", {}, text) : text);
const note = (text) => html("p", { class: "note" }, text);
const checkbox = (text, checked, changed) =>
  html("label", { class: "push" },
       html("input", { type: "checkbox", checked, change: (event) => changed(event.target.checked) }),
       ` ${text}`);

function table(headings, rows) {
  return html("div", { class: "scroll" }, html("table", {},
    html("thead", {}, html("tr", {}, headings.map((text) => html("th", { scope: "col" }, text)))),
    html("tbody", {}, rows.map((cells) =>
      html("tr", {}, cells.map((text) => html("td", {}, text)))))));
}

// A copy with its styles written in, so that it looks the same in a paper or a slide.
function standalone(drawing) {
  const copy = drawing.cloneNode(true);
  const copies = copy.querySelectorAll("*");
  drawing.querySelectorAll("*").forEach((original, i) => {
    const style = getComputedStyle(original);
    for (const name of ["fill", "fill-opacity", "stroke", "stroke-width", "stroke-dasharray",
                        "paint-order", "font-family", "font-size", "font-weight"])
      copies[i].setAttribute(name, style.getPropertyValue(name));
    copies[i].removeAttribute("class");
    copies[i].removeAttribute("data-tip");
  });
  copy.style.background = getComputedStyle(document.body).backgroundColor;
  return new XMLSerializer().serializeToString(copy).replace(/[\0-\x08\x0b-\x1f\ufffe\uffff]/g, "?");
}

// Widths are known only once the text is in the page. Names are cut to their room, and labels on
// one line are pushed apart and kept within the figure.
function tidyLabels(drawing, width) {
  const labels = [...drawing.querySelectorAll("text")];
  for (const text of labels.filter((each) => each.room)) {
    const name = text.textContent;
    for (let room = 40; room > 3 && text.getComputedTextLength() > text.room; room -= 2)
      text.textContent = shorten(name, room);
  }
  const boxes = labels.map((text) => ({ text, box: text.getBBox() }));
  for (const row of groupBy(boxes, ({ text }) => text.getAttribute("y")).values()) {
    row.sort((a, b) => a.box.x + a.box.width / 2 - b.box.x - b.box.width / 2);
    let edge = 0;
    for (const each of row) edge = (each.x = Math.max(each.box.x, edge)) + each.box.width + 6;
    edge = width;
    for (const each of row.reverse()) {
      edge = Math.min(each.x, edge - each.box.width);
      each.text.setAttribute("x", (+each.text.getAttribute("x") + edge - each.box.x).toFixed(1));
      edge -= 6;
    }
  }
}

// `draw(width)` returns {height, marks}. It is called again by `redraw`, and when the width changes.
function figure(name, description, draw) {
  const save = () => html("a", {
    href: `data:image/svg+xml,${encodeURIComponent(standalone(node.querySelector("svg")))}`,
    download: `${name}.svg` }).click();
  const node = html("figure", { "data-name": name });
  node.redraw = () => {
    const width = Math.max(node.clientWidth, 480);
    const { height, marks } = draw(width);
    node.drawnFor = node.clientWidth;
    node.replaceChildren(
      svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img",
                   "aria-label": description }, marks),
      html("button", { click: save }, "Save SVG"));
    tidyLabels(node.firstChild, width);
  };
  return node;
}

function drawFigures() {
  for (const node of document.querySelectorAll("figure"))
    if (node.drawnFor !== node.clientWidth) node.redraw();
}
