// What is drawn between the axes. A layer is a function of the scales that gives SVG nodes.
import { GREY, GRID, INK, MUTED, label, shortened, textWidth } from "drawing/style.js";
import { svg } from "page/dom.js";

export function point(x, y, colour, shape = "dot") {
  const hollow = { fill: "#fff", stroke: colour, "stroke-width": 1.5 };
  if (shape === "diamond") return svg("path", { d: `M${x} ${y - 5}l5 5-5 5-5-5z`, ...hollow });
  if (shape === "break") return svg("path", { d: `M${x - 5} ${y + 6}l4-12M${x + 1} ${y + 6}l4-12`, ...hollow });
  return svg("circle", { cx: x, cy: y, r: 3.25, ...(shape === "ring" ? hollow : { fill: colour }) });
}

const trace = (points, { toX, toY }) => `M${points.map(([x, y]) => `${toX(x)} ${toY(y)}`).join("L")}`;

export const line =
  (points, { colour, width = 2.25, dash }) =>
  (scales) =>
    svg("path", {
      d: trace(points, scales),
      fill: "none",
      stroke: colour,
      "stroke-width": width,
      "stroke-dasharray": dash,
      "stroke-linejoin": "round",
    });

export const marker =
  ([x, y], colour, shape) =>
  ({ toX, toY }) =>
    point(toX(x), toY(y), colour, shape);

// Each of `points` is x, the lower bound and the upper. A single one is drawn as a bar.
export const band = (points, colour, opacity) => (scales) =>
  svg("path", {
    d: `${trace([...points.map(([x, low]) => [x, low]), ...points.map(([x, , high]) => [x, high]).reverse()], scales)}z`,
    fill: colour,
    opacity,
    ...(points.length === 1 && { stroke: colour, "stroke-width": 10 }),
  });

// Each of `boxes` is left, right, bottom and top.
export const rectangles =
  (boxes, colour) =>
  ({ toX, toY }) =>
    svg("path", {
      d: boxes
        .map(([left, right, bottom, top]) => `M${toX(left)} ${toY(bottom)}H${toX(right)}V${toY(top)}H${toX(left)}z`)
        .join(""),
      fill: colour,
      "shape-rendering": "crispEdges",
    });

export const dots =
  (points, colour, radius, opacity) =>
  ({ toX, toY }) =>
    svg(
      "g",
      { fill: colour, "fill-opacity": opacity },
      points.map(([x, y]) => svg("circle", { cx: toX(x), cy: toY(y), r: radius })),
    );

export const rule =
  (axis, at, { colour = GREY, dash, width = 1.25 } = {}) =>
  ({ toX, toY, box }) =>
    svg("path", {
      d: axis === "x" ? `M${toX(at)} ${box.top}V${box.bottom}` : `M${box.left} ${toY(at)}H${box.right}`,
      stroke: colour,
      "stroke-width": width,
      "stroke-dasharray": dash,
    });

// Each of `spans` is a first x, a last x and a word, which stands at the foot of the plot if it fits between them.
export const captions =
  (spans) =>
  ({ toX, box }) =>
    svg(
      "g",
      {},
      spans.map(([first, last, text], i) => {
        const [left, right] = [toX(first), Math.min(toX(last), box.right)];
        return [
          i > 0 && svg("path", { d: `M${left} ${box.top}V${box.bottom}`, stroke: GRID }),
          textWidth(text, 11) + 6 < right - left &&
            label(text, left + 4, box.bottom - 5, { "font-size": 11, fill: MUTED }),
        ];
      }),
    );

// The names of lines to the right of the plot, each as near to the end of its line as the others allow.
// The lines must reach the edge, or the pointer would look like figures.
export const names =
  (ends, room) =>
  ({ toX, toY, box }) => {
    const placed = ends.map((end) => ({ ...end, top: toY(end.y) })).sort((a, b) => a.top - b.top);
    placed.forEach((end, i) => (end.top = Math.max(end.top, (placed[i - 1]?.top ?? -Infinity) + 14)));
    const lift = Math.max(0, placed.at(-1).top - box.bottom);
    return svg(
      "g",
      {},
      placed.map(({ x, y, top, text, colour }) => [
        svg("path", {
          d: `M${toX(x) + 4} ${toY(y)}H${box.right + 4}L${box.right + 12} ${top - lift}`,
          stroke: colour,
          fill: "none",
          opacity: 0.35,
        }),
        label(shortened(text, room - 15), box.right + 15, top - lift + 4),
      ]),
    );
  };

// A word that ends just under a point.
export const tag =
  ([x, y], text) =>
  ({ toX, toY }) =>
    label(text, toX(x) - 6, toY(y) + 11, { "font-size": 10, fill: MUTED, "text-anchor": "end" });

export const ring =
  ([x, y]) =>
  ({ toX, toY }) =>
    svg(
      "g",
      { fill: "none" },
      [
        ["#fff", 4],
        [INK, 2],
      ].map(([stroke, width]) => svg("circle", { cx: toX(x), cy: toY(y), r: 6, stroke, "stroke-width": width })),
    );
