"use strict";
// The two charts of an item. They are drawn in pixels, so that their text keeps its size on a narrow screen.
const MARGIN = { left: 26, right: 10, top: 10, bottom: 20 };
const LONGEST_STEP = 4; // points between two samples of a slow sensor; more is a gap

function bytesOf(text) {
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
}

function add(svg, tag, attributes, text = "") {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  svg.append(node);
}

// Draws the axes, and returns the functions that place a share of the width and a share of the height.
function frame(svg, levels, ticks) {
  const { width, height } = svg.getBoundingClientRect();
  const x = (share) => (MARGIN.left + share * (width - MARGIN.left - MARGIN.right)).toFixed(1);
  const y = (share) => (height - MARGIN.bottom - share * (height - MARGIN.top - MARGIN.bottom)).toFixed(1);
  for (const [share, label] of levels) {
    add(svg, "path", { class: "level-line", d: `M${x(0)} ${y(share)}H${x(1)}` });
    add(svg, "text", { x: MARGIN.left - 6, y: y(share), dy: 4, style: "text-anchor:end" }, label);
  }
  for (const [share, label] of ticks) {
    add(svg, "text", { x: x(share), y: height - 4, style: "text-anchor:middle" }, label);
    if (label === 0) add(svg, "path", { class: "now", d: `M${x(share)} ${y(0)}V${y(1)}` });
  }
  return { x, y };
}

function steps(first, last, step) {
  const values = [];
  for (let value = Math.ceil(first / step) * step; value <= last; value += step) values.push(value + 0);
  return values;
}

function drawPicture(svg, text, { spanS: [firstS, lastS], stepsInG, none }) {
  const view = new DataView(bytesOf(text).buffer), count = view.byteLength / 6, points = [];
  for (let i = 0; i < count; i++) {
    const [x, y, z] = [0, 2, 4].map((at) => view.getInt16(6 * i + at, true) / stepsInG);
    if (x !== none / stepsInG) points.push({ i, x, y, z, magnitude: Math.hypot(x, y, z) });
  }
  const low = Math.floor(Math.min(-2, ...points.flatMap((point) => [point.x, point.y, point.z])));
  const high = Math.ceil(Math.max(4, ...points.map((point) => point.magnitude)));
  const share = (g) => (g - low) / (high - low);
  const { x, y } = frame(
    svg,
    steps(low, high, Math.ceil((high - low) / 6)).map((g) => [share(g), g]),
    steps(firstS, lastS, 2).map((s) => [(s - firstS) / (lastS - firstS), s]),
  );
  const usualStep = count / Math.max(1, points.length);
  for (const name of ["x", "y", "z", "magnitude"]) {
    const moves = points.map((point, n) => {
      const goesOn = n > 0 && point.i - points[n - 1].i <= LONGEST_STEP * usualStep;
      return `${goesOn ? "L" : "M"}${x((point.i + 0.5) / count)} ${y(share(point[name]))}`;
    });
    add(svg, "path", { class: name, d: moves.join("") });
  }
}

function drawContext(svg, text, { reachS, highestG, top }) {
  const levels = bytesOf(text), minutes = reachS / 60, bars = { movement: "", silence: "" };
  const { x, y } = frame(
    svg,
    [1, 2, 4, 8].map((g) => [Math.sqrt((g - 1) / highestG), g]),
    steps(-minutes, minutes, 1).map((minute) => [(minute + minutes) / (2 * minutes), minute]),
  );
  levels.forEach((level, i) => {
    const bar = `M${x(i / levels.length)} ${y(0)}V${y(Math.min(1, level / top))}H${x((i + 1) / levels.length)}V${y(0)}Z`;
    bars[level > top ? "silence" : "movement"] += bar;
  });
  for (const [name, d] of Object.entries(bars)) add(svg, "path", { class: name, d });
}

