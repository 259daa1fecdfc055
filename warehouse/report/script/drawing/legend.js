// The marks of a legend, and classes of values that share a shade.
import { point } from "drawing/layers.js";
import { MUTED, SHADES } from "drawing/style.js";
import { svg } from "page/dom.js";
import { brief } from "page/words.js";

// Stripes that lie over a shade. `size` is their distance.
export const stripes = (id, size) =>
  svg(
    "pattern",
    { id, width: size, height: size, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
    svg("rect", { width: 0.3 * size, height: size, fill: "#fff" }),
    svg("rect", { x: 0.3 * size, width: 0.1 * size, height: size, fill: MUTED }),
  );

// `shape` is "area", "striped", one of `point`'s, or nothing for a line.
export function swatch({ colour, shape, dash, width = 2.5, opacity }) {
  const line = () => svg("path", { d: "M0 7h24", stroke: colour, "stroke-width": width, "stroke-dasharray": dash });
  const area = (fill = colour) =>
    svg("rect", { y: 1, width: 24, height: 12, fill, "fill-opacity": opacity, stroke: "#0003" });
  const striped = () => [stripes("key-stripes", 5), area(), area("url(#key-stripes)")];
  const mark = shape ? ({ area, striped }[shape]?.() ?? point(12, 7, colour, shape)) : line();
  return svg("svg", { width: 24, height: 14, "aria-hidden": true }, mark);
}

// The shade at a share of the way from the lightest to the darkest.
function shadeAt(share) {
  const at = share * (SHADES.length - 1);
  const [lighter, darker] = [SHADES[Math.floor(at)], SHADES[Math.ceil(at)]];
  const channel = (colour, i) => parseInt(colour.slice(i, i + 2), 16);
  return `rgb(${[1, 3, 5].map((i) => Math.round(channel(lighter, i) + (at % 1) * (channel(darker, i) - channel(lighter, i))))})`;
}

// The classes between rising `breaks`. A value on a break belongs to the class above it.
export function classes(breaks) {
  const shade = (i) => shadeAt(i / breaks.length);
  const words = (i) => {
    if (i === 0) return `Under ${brief(breaks[0])}`;
    return i === breaks.length ? `${brief(breaks[i - 1])} or more` : `${brief(breaks[i - 1])}–${brief(breaks[i])}`;
  };
  const classOf = (value) => breaks.filter((at) => value >= at).length;
  return {
    colourOf: (value) => shade(classOf(value)),
    legendOf: (values) =>
      [...new Set(values.map(classOf))]
        .sort((a, b) => a - b)
        .map((i) => ({ label: words(i), colour: shade(i), shape: "area" })),
  };
}
