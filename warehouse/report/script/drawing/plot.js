// A chart's `draw`, from its axes, its layers, and its stops in the units of the axes.
import { axes } from "drawing/axes.js";
import { names } from "drawing/layers.js";
import { textWidth } from "drawing/style.js";

// A wide plot also names the `ends` of its lines.
export const plot =
  ({ x, y, layers, stops, by, ends = [] }) =>
  (width, height) => {
    const room =
      width > 700 && ends.length ? 16 + Math.min(190, Math.max(...ends.map(({ text }) => textWidth(text)))) : undefined;
    const scales = axes(x, y, width, height, room);
    const drawn = (some) => some.map((layer) => layer(scales));
    return {
      height,
      by,
      nodes: [...scales.nodes, ...drawn(layers), room && names(ends, room)(scales)],
      stops: stops.map((stop) => ({
        x: scales.toX(stop.x),
        y: scales.toY(stop.y ?? y.high),
        read() {
          const { marks, ...words } = stop.read();
          return { ...words, marks: drawn(marks) };
        },
      })),
    };
  };
