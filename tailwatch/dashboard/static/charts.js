// Draws the charts that the server describes (charts.py) with uPlot.

import { SCALES, isoDate } from "./scales.js";

const plots = new Map();
const hidden = new Set(); // the lines that the reader switched off, which stay off through updates

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const font = (size) => `${size}px ${getComputedStyle(document.body).fontFamily}`;
const position = (plot, x, y) => [plot.valToPos(x, "x", true), plot.valToPos(y, "y", true)];

function bars(plot, index, first, last) {
  const fill = new Path2D();
  const days = plot.data[0];
  const gap = days.length > 1 ? days.slice(1).reduce((least, day, i) => Math.min(least, day - days[i]), Infinity) : 1;
  const spacing = (gap * plot.bbox.width) / (plot.scales.x.max - plot.scales.x.min);
  const width = Math.max(Math.floor(devicePixelRatio) || 1, Math.min(Math.round(spacing * 0.7), 12 * devicePixelRatio));
  const zero = plot.valToPos(0, "y", true);
  for (let i = first; i <= last; i++) {
    if (plot.data[index][i] === null) continue;
    const [x, y] = position(plot, plot.data[0][i], plot.data[index][i]);
    fill.rect(Math.round(x - width / 2), Math.min(y, zero), width, Math.abs(y - zero));
  }
  return { fill };
}

const area = (base) => (plot, index, first, last) => {
  const fill = new Path2D();
  for (let i = first; i <= last; i++) fill.lineTo(...position(plot, plot.data[0][i], plot.data[index][i] ?? base[i]));
  for (let i = last; i >= first; i--) fill.lineTo(...position(plot, plot.data[0][i], base[i]));
  return { fill };
};

const points = (size, fill, stroke = fill) => ({ show: true, size, width: 1, fill, stroke });
const STYLES = {
  line: () => ({ width: 1.3 }),
  dashed: () => ({ width: 1.1, dash: [4 * devicePixelRatio, 3 * devicePixelRatio] }),
  step: () => ({ width: 1.6, paths: uPlot.paths.stepped({ align: 1 }) }),
  bars: (ink) => ({ width: 0, fill: ink, paths: bars }),
  area: (ink, trace) => ({ width: 0, fill: `${ink}b8`, paths: area(trace.base) }),
  dots: (ink) => ({ paths: () => null, points: points(4, ink) }),
  specks: (ink) => ({ paths: () => null, points: points(3, ink) }),
  marks: (ink) => ({ paths: () => null, points: points(6, ink) }),
  rings: (ink) => ({ paths: () => null, points: points(6, colour("card"), ink) }),
  joined: (ink) => ({ width: 1.3, spanGaps: true, points: points(7, ink) }),
};

function shadeBands(plot, bands) {
  const { ctx, bbox } = plot;
  const edges = [...bands.map((band) => plot.valToPos(band.start, "y", true)), bbox.top];
  ctx.save();
  ctx.font = font(11 * devicePixelRatio);
  [ctx.textAlign, ctx.textBaseline] = ["left", "middle"];
  bands.forEach((band, i) => {
    ctx.fillStyle = colour(`${band.colour}-tint`);
    ctx.fillRect(bbox.left, edges[i + 1], bbox.width, edges[i] - edges[i + 1]);
    ctx.fillStyle = colour(band.colour);
    ctx.fillText(band.label, bbox.left + bbox.width + 5 * devicePixelRatio, (edges[i] + edges[i + 1]) / 2);
  });
  ctx.restore();
}

function yRange(chart, low, high) {
  if (chart.bands.length) return [-0.5, Math.max(high * 1.08, chart.bands.at(-1).start * 1.35, 2)];
  if (chart.y_scale === "score") return [-5, 5];
  const [bottom, top] = [Math.min(low ?? 0, 0), Math.max(high ?? 0, 0)];
  const margin = (top - bottom) * 0.04 || 0.01;
  return [bottom && bottom - margin, top + margin];
}

function xRange(chart) {
  const [first, last] = [chart.x[0], chart.x.at(-1)];
  const margin = chart.x_scale === "date" ? Math.max(0.6, (last - first) * 0.005) : (last - first) * 0.03;
  return [first - margin, last + margin];
}

function axis(scale, label, rest) {
  const stroke = colour("muted");
  const lines = { grid: { stroke: colour("faint"), width: 1 }, ticks: { show: false } };
  const title = label ? { label, labelSize: 16, labelFont: font(11) } : {};
  return { stroke, font: font(11), gap: 5, ...lines, ...title, ...SCALES[scale].axis, ...rest };
}

function options(element, chart, zoom) {
  const dated = chart.x_scale === "date";
  const square = chart.y_scale === "score";
  const inks = chart.traces.map((trace) => colour(trace.colour));
  const gridless = chart.bands.length ? { grid: { show: false } } : {};
  const series = chart.traces.map((trace, i) => ({
    label: trace.label,
    show: !hidden.has(`${element.id} ${trace.label}`),
    stroke: inks[i],
    points: { show: false },
    value: (_plot, _value, _series, at) => {
      const value = trace.values[at ?? (dated ? chart.x.length - 1 : -1)];
      return value == null ? "" : SCALES[chart.y_scale].value(value);
    },
    ...STYLES[trace.style](inks[i], trace),
  }));
  const isRing = (i) => chart.traces[i - 1].style === "rings";
  const markers = { width: 1, stroke: (_plot, i) => inks[i - 1], fill: (_plot, i) => (isRing(i) ? null : inks[i - 1]) };
  // With the pointer elsewhere, the legend reads the last day.
  const where = (_plot, x) => (x == null && !dated ? "" : SCALES[chart.x_scale].value(x ?? chart.x.at(-1)));
  return {
    ...size(element),
    padding: [6, dated ? 40 : 22, 0, 0], // room for the names of bands, the same on charts that line up
    series: [{ label: dated ? "Date" : "Level", value: where }, ...series],
    scales: {
      x: { time: false, range: () => xRange(chart) },
      y: { range: (_plot, low, high) => yRange(chart, low, high) },
    },
    axes: [
      axis(chart.x_scale, chart.x_label, { size: 24, ...gridless }),
      axis(chart.y_scale, chart.y_label, { size: square ? 28 : 50, ...gridless }),
    ],
    legend: { show: !square, markers },
    cursor: {
      show: !square,
      y: false,
      points: { show: false },
      drag: { x: dated, setScale: false, dist: 6 },
      sync: dated ? { key: "dates", setSeries: false } : undefined,
      bind: { dblclick: () => () => dated && zoom(null) },
    },
    hooks: {
      drawClear: [(plot) => shadeBands(plot, chart.bands)],
      setSeries: [(_plot, i, { show }) => hidden[show ? "delete" : "add"](`${element.id} ${series[i - 1].label}`)],
      setSelect: [(plot) => selected(plot, zoom)],
    },
  };
}

function selected(plot, zoom) {
  const { left, width } = plot.select;
  if (width < 6) return;
  const [first, last] = [left, left + width].map((x) => plot.posToVal(x, "x"));
  zoom({ from: isoDate(first), to: isoDate(last) });
}

const size = (element) => ({
  width: element.clientWidth,
  height: Number(getComputedStyle(element).getPropertyValue("--height")),
});

const resizer = new ResizeObserver((entries) =>
  requestAnimationFrame(() => {
    for (const { target } of entries) {
      const plot = plots.get(target);
      if (plot && plot.width !== target.clientWidth) plot.setSize(size(target));
    }
  }),
);

// Draw the charts that are new to the page, or all of them `afresh`, and free those that left it.
export function drawCharts(zoom, afresh = false) {
  for (const [element, plot] of plots) {
    if (element.isConnected && !afresh) continue;
    plot.destroy();
    plots.delete(element);
    resizer.unobserve(element);
  }
  for (const element of document.querySelectorAll(".chart")) {
    if (plots.has(element)) continue;
    const chart = JSON.parse(element.querySelector("script").textContent);
    const tops = ({ values, base }) => values.map((value, i) => (base && value !== null ? value + base[i] : value));
    plots.set(element, new uPlot(options(element, chart, zoom), [chart.x, ...chart.traces.map(tops)], element));
    resizer.observe(element);
  }
}
