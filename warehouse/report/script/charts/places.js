// One indicator across places: a map of countries, or bars. A row is a `place` with its figure.
import { extent } from "drawing/axes.js";
import { classes, stripes } from "drawing/legend.js";
import { COLOURS, INK, NO_DATA, SHADES, label, shortened, textWidth } from "drawing/style.js";
import { linkTo, toPlace } from "page/address.js";
import { svg } from "page/dom.js";
import { data, sourceOf, titleOf } from "page/data.js";
import { amount, capital, counted, digitsOf, listed, period, span, statusWord } from "page/words.js";

const MOST_BARS = 60;
const BAR = 24;

export const whenOf = (measure, row) => (measure.is_cohort ? `born ${row.year}` : period(row.year, row.width));
export const originOf = (row) =>
  [sourceOf(row.source).short, statusWord(row.status), row.few_births && "few births"].filter(Boolean).join(", ");
const isProjected = (row) => row.status === "projected";
export const isOnMap = (place) => place.iso3 in data.outlines.shapes;

const stopOf = (measure, row, x, y, mark) => ({
  x,
  y,
  href: linkTo(toPlace(row.place.key)),
  read: () => ({
    heading: row.place.name,
    marks: [mark()],
    lines: [
      { value: `${amount(measure, row)} ${measure.unit}` },
      { value: `${capital(whenOf(measure, row))} · ${originOf(row)}` },
    ],
  }),
});

function described(measure, rows, year) {
  const { low, high } = extent(rows.map((row) => row.year));
  const isMixed = year == null && low < high;
  const projected = rows.filter(isProjected).length;
  const fragile = rows.filter((row) => row.few_births).length;
  const when = `${measure.is_cohort ? "women born " : ""}${year ?? span(low, high)}`;
  return {
    title: `${measure.title}, ${isMixed ? `newest figures (${when})` : when}`,
    lead: `${capital(measure.unit)}. ${measure.about}`,
    sources: rows,
    measures: [measure.column],
    series: rows.map((row) => ({ place: row.place, rows: [row] })),
    warnings: fragile
      ? [`${counted(fragile, "figure rests", "figures rest")} on too few births to be reliable; the table marks which.`]
      : [],
    notes: [
      isMixed && "Each place has its own newest year.",
      projected > 0 && `${counted(projected, "figure is a projection", "figures are projections")}.`,
    ],
    table: {
      columns: [
        { title: "Place" },
        { title: "Code" },
        { title: measure.is_cohort ? "Women's year of birth" : "Year" },
        { title: `${measure.title} (${measure.unit})`, digits: extent(rows.map((row) => digitsOf(measure, row))).high },
        { title: "Status" },
        { title: "Source" },
        { title: "Vintage" },
      ],
      rows: rows.map((row) => [
        row.place.name,
        row.place.key,
        period(row.year, row.width),
        row.value,
        row.status,
        titleOf(row.source),
        row.vintage,
      ]),
    },
  };
}

const radiusAt = (scale) => Math.min(3.5 / scale, 11);

// A country is an outline, or a dot where it is too small to point at. Dots move apart until none hides another.
function shapesAt(scale) {
  const shapes = structuredClone(data.outlines.shapes);
  const dots = Object.values(shapes).filter((shape) => typeof shape !== "string");
  const least = 2.1 * radiusAt(scale);
  for (let round = 0; round < 40; round++) {
    dots.forEach((one, i) => {
      for (const other of dots.slice(i + 1)) {
        const apart = [other[0] - one[0] || 0.01, other[1] - one[1]];
        const push = Math.max(0, least / Math.hypot(...apart) - 1) / 2;
        apart.forEach((gap, axis) => ((one[axis] -= push * gap), (other[axis] += push * gap)));
      }
    });
  }
  return shapes;
}

function shapeOf(shape, scale, attributes) {
  if (typeof shape === "string") return svg("path", { d: shape, ...attributes });
  return svg("circle", { cx: shape[0], cy: shape[1], r: radiusAt(scale), ...attributes });
}

export function map(measure, rows, year) {
  const { shapes: outlines, width: fullWidth, height: fullHeight } = data.outlines;
  const drawn = rows.filter((row) => isOnMap(row.place)).sort((a, b) => a.value - b.value);
  const missed = rows.filter((row) => !isOnMap(row.place)).map((row) => row.place.name);
  const blank = Object.keys(outlines).filter(
    (code) => typeof outlines[code] === "string" && !drawn.some((row) => row.place.iso3 === code),
  );
  const { colourOf, legendOf } = classes(measure.breaks);
  const words = described(measure, rows, year);
  function draw(width) {
    const scale = width / fullWidth;
    const shapes = shapesAt(scale);
    const scaled = (...nodes) => svg("g", { transform: `scale(${scale})`, "stroke-linejoin": "round" }, ...nodes);
    const border = { stroke: "#5c6873", "stroke-width": 0.4 / scale };
    const overlay = { fill: "url(#map-stripes)", "pointer-events": "none" };
    const countries = drawn.flatMap((row, i) => [
      shapeOf(shapes[row.place.iso3], scale, { ...border, fill: colourOf(row.value), "data-stop": i }),
      ...(isProjected(row) ? [shapeOf(shapes[row.place.iso3], scale, { ...border, ...overlay })] : []),
    ]);
    const dotsLast = ["path", "circle"].flatMap((tag) => countries.filter((node) => node.tagName === tag));
    return {
      height: Math.round(scale * fullHeight),
      by: "both",
      reach: 12,
      nodes: [
        scaled(
          stripes("map-stripes", 5 / scale),
          blank.map((code) => shapeOf(shapes[code], scale, { fill: NO_DATA, stroke: "#fff", "stroke-width": 0.4 / scale })),
          dotsLast,
        ),
      ],
      stops: drawn.map((row) => {
        const shape = shapes[row.place.iso3];
        const largest = () => shape.split("M").reduce((a, b) => (b.length > a.length ? b : a));
        const [x, y] = typeof shape === "string" ? largest().match(/\d+/g) : shape;
        const mark = () =>
          scaled(shapeOf(shape, scale, { fill: "none", stroke: COLOURS[1], "stroke-width": 2 / scale }));
        return stopOf(measure, row, scale * x, scale * y, mark);
      }),
    };
  }
  return {
    ...words,
    draw,
    legend: [
      ...legendOf(drawn.map((row) => row.value)),
      ...(drawn.some(isProjected) ? [{ label: "Projection", colour: SHADES[4], shape: "striped" }] : []),
      ...(blank.length ? [{ label: "No figure", colour: NO_DATA, shape: "area" }] : []),
    ],
    notes: [
      ...words.notes,
      missed.length > 0 && `In the table only: ${listed(missed)}.`,
      "Outlines: Natural Earth, public domain; they imply no view on borders.",
    ],
  };
}

export function ranking(measure, rows, year) {
  // A whole is not ranked against its own parts, but the table has both.
  const wholes = new Set(rows.map(({ place }) => place.part_of));
  const sorted = rows.filter(({ place }) => !wholes.has(place.key)).sort((a, b) => b.value - a.value);
  if (!sorted.length) return null;
  const isCut = sorted.length > MOST_BARS;
  const drawn = isCut ? [...sorted.slice(0, MOST_BARS / 2), ...sorted.slice(-MOST_BARS / 2)] : sorted;
  const isMixed = drawn.some((row) => row.year !== drawn[0].year);
  function figure(row) {
    const remarks = [isMixed && whenOf(measure, row), isProjected(row) && "projection"].filter(Boolean).join(", ");
    return amount(measure, row) + (remarks && ` (${remarks})`);
  }
  const words = described(measure, rows, year);
  function draw(width) {
    const left = 8 + Math.min(0.4 * width, Math.max(...drawn.map((row) => textWidth(row.place.name))));
    const room = width - left - 8 - Math.max(...drawn.map((row) => textWidth(figure(row))));
    const top = (i) => 4 + BAR * (i + (isCut && i >= MOST_BARS / 2 ? 1 : 0));
    const length = (row) => (room * row.value) / (drawn[0].value || 1);
    const bar = (row, i, look) => svg("rect", { x: left, y: top(i), width: length(row), height: BAR - 6, ...look });
    const nodes = drawn.flatMap((row, i) => [
      label(shortened(row.place.name, left - 7), left - 6, top(i) + 13, { "text-anchor": "end" }),
      bar(row, i, { fill: COLOURS[0] }),
      label(figure(row), left + length(row) + 5, top(i) + 13),
    ]);
    const between =
      isCut && label(`… ${counted(sorted.length - MOST_BARS, "more place")} …`, left, top(MOST_BARS / 2) - 11);
    return {
      height: top(drawn.length - 1) + BAR,
      by: "y",
      nodes: [...nodes, between],
      stops: drawn.map((row, i) =>
        stopOf(measure, row, left + length(row), top(i) + 9, () => bar(row, i, { fill: INK })),
      ),
    };
  }
  const notes = [...words.notes, sorted.length < rows.length && "A place whose parts are drawn is in the table only."];
  return { ...words, draw, notes, legend: [] };
}
