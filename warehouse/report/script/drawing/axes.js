// The axes of a plot. An axis has `low` and `high`, and may have a `title`, `format`, `isWhole` or its own `ticks`.
import { GREY, GRID, MUTED, label, textWidth } from "drawing/style.js";
import { svg } from "page/dom.js";
import { brief } from "page/words.js";

export const extent = (values) =>
  values.reduce(({ low, high }, value) => ({ low: Math.min(low, value), high: Math.max(high, value) }), {
    low: Infinity,
    high: -Infinity,
  });

export function roundStep(least) {
  const unit = 10 ** Math.floor(Math.log10(least));
  return unit * [1, 2, 5, 10].find((factor) => factor * unit >= least * 0.999);
}

function ticksOf({ low, high, isWhole, ticks }, most) {
  if (ticks) return ticks;
  const step = Math.max(roundStep((high - low) / most), isWhole ? 1 : 0);
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, i) => Number(((first + i) * step).toPrecision(12)) + 0,
  );
}

// Amounts start at zero, and leave some room above the highest.
export const fromZero = (title, values, more = {}) => ({
  title,
  low: 0,
  high: 1.06 * extent(values).high || 1,
  ...more,
});

// Ages are far from zero, where their changes would not show.
export function around(title, values) {
  const { low, high } = extent(values);
  return { title, low: Math.floor(low - 0.5), high: Math.ceil(high + 0.5) };
}

export function timeAxis(times, more = {}) {
  const { low, high } = extent(times);
  const margin = Math.max((high - low) / 100, high - low < 6 ? 0.5 : 0);
  return { low: low - margin, high: high + margin, isWhole: true, format: String, ...more };
}

export function axes(x, y, width, height, spare = 14) {
  const [formatX, formatY] = [x, y].map(({ format, high }) => format ?? ((value) => brief(value, high)));
  const levels = ticksOf(y, 7);
  const box = {
    left: 8 + Math.max(...levels.map((level) => textWidth(formatY(level)))),
    right: width - spare,
    top: 26,
    bottom: height - (x.title ? 42 : 24),
  };
  const tenths = (position) => Math.round(10 * position) / 10;
  const toX = (value) => tenths(box.left + ((value - x.low) / (x.high - x.low)) * (box.right - box.left));
  const toY = (value) => tenths(box.bottom - ((value - y.low) / (y.high - y.low)) * (box.bottom - box.top));
  const muted = (anchor) => ({ fill: MUTED, "text-anchor": anchor });
  const nodes = [
    label(y.title, 0, 13, muted("start")),
    levels
      .map((level) => [
        svg("path", { d: `M${box.left} ${toY(level)}H${box.right}`, stroke: GRID }),
        label(formatY(level), box.left - 6, toY(level) + 4, muted("end")),
      ])
      .flat(),
    svg("path", { d: `M${box.left} ${box.bottom}H${box.right}`, stroke: GREY }),
    ticksOf(x, Math.max(3, (box.right - box.left) / 55)).flatMap((tick) => [
      svg("path", { d: `M${toX(tick)} ${box.bottom}v5`, stroke: GREY }),
      label(formatX(tick), Math.min(toX(tick), width - textWidth(formatX(tick)) / 2), box.bottom + 18, muted("middle")),
    ]),
    x.title && label(x.title, (box.left + box.right) / 2, height - 5, muted("middle")),
  ].flat();
  return { nodes, box, toX, toY };
}
