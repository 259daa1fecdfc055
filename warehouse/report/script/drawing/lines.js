// A chart of lines. Its drawing, legend, readout and table all come from the same rows, so they cannot disagree.
// A series has a `label`, a `colour` and `rows`, and may have a `short` label for the end of its line.
// A row has x, value, source, status and vintage, and may have
// `when` to name its x, the `width` of its period, and the bounds low, high, low_80 and high_80.
import { around, fromZero, timeAxis } from "drawing/axes.js";
import { band, captions, line, marker, rule } from "drawing/layers.js";
import { plot } from "drawing/plot.js";
import { DASHES, GREY, MUTED } from "drawing/style.js";
import { sourceOf, titleOf } from "page/data.js";
import { amount, capital, digitsOf, fixed, period, statusWord } from "page/words.js";

const BANDS = [
  { label: "95% interval", low: "low", high: "high", opacity: 0.14, titles: ["Lower 95%", "Upper 95%"] },
  { label: "80% interval", low: "low_80", high: "high_80", opacity: 0.18, titles: ["Lower 80%", "Upper 80%"] },
];

const whenOf = (row) => row.when ?? period(row.year, row.width);
const follows = (row, before) => row.x - before.x <= Math.max(row.width ?? 1, before.width ?? 1) + 1e-6;
const isAhead = (row) => row.status === "projected" || row.status === "forecast";
const changesSource = (row, before) => before && row.source !== before.source && !isAhead(row);
const breaks = (row, before) => before && row.is_break && row.source === before.source;

// Splits rows wherever `isJoined` is false of a row and the one before it.
export function runsOf(rows, isJoined = follows) {
  const runs = [];
  rows.forEach((row, i) => (i && isJoined(row, rows[i - 1]) ? runs.at(-1).push(row) : runs.push([row])));
  return runs;
}

function strokes({ rows, colour, width, dash }) {
  return runsOf(rows).flatMap((run) => {
    if (run.length === 1) return [marker([run[0].x, run[0].value], colour, isAhead(run[0]) ? "ring" : "dot")];
    // A dashed part starts from the last point before it.
    return runsOf(run, (row, before) => DASHES[row.status] === DASHES[before.status]).map((part, i, parts) => {
      const points = [...(i ? [parts[i - 1].at(-1)] : []), ...part].map((row) => [row.x, row.value]);
      return line(points, { colour, width, dash: DASHES[part[0].status] ?? dash });
    });
  });
}

const markers = ({ rows, colour }) =>
  rows.flatMap((row, i) => {
    const shape = changesSource(row, rows[i - 1])
      ? "diamond"
      : (breaks(row, rows[i - 1]) && "break") || (row.status === "provisional" && "ring");
    return shape ? [marker([row.x, row.value], colour, shape)] : [];
  });

// Whose figure a row is. A provider that passes on another's projection did not make it.
export function sourceLabel({ source, status }) {
  const { short, is_projection } = sourceOf(source);
  if (status === "forecast") return "Our forecast";
  return status !== "projected" ? short : is_projection ? `${short} projection` : `Projection via ${short}`;
}

function sourceNames(rows) {
  const runs = runsOf(rows, (row, before) => sourceLabel(row) === sourceLabel(before));
  return runs.length > 1
    ? [captions(runs.map(([row], i) => [row.x, runs[i + 1]?.[0].x ?? Infinity, sourceLabel(row)]))]
    : [];
}

const bounded = (rows, { low, high }) => rows.filter((row) => row[low] != null && row[high] != null);

// A fan opens from the last figure that has no bounds.
const shading = ({ rows, colour }, bounds) =>
  bounds.flatMap((one) =>
    runsOf(bounded(rows, one)).map((run) => {
      const before = rows[rows.indexOf(run[0]) - 1];
      const start = before && isAhead(run[0]) && follows(run[0], before) ? [[before.x, before.value, before.value]] : [];
      return band([...start, ...run.map((row) => [row.x, row[one.low], row[one.high]])], colour, one.opacity);
    }),
  );

function legendOf(series, bounds, reference) {
  // A series that is all projection or all forecast says so itself.
  const only = ({ rows }) => rows.every((row) => row.status === rows[0].status) && isAhead(rows[0]) && rows[0].status;
  const mixed = series.filter((one) => !only(one));
  const having = (test) => mixed.filter(({ rows }) => rows.some((row, i) => test(row, rows[i - 1])));
  const entry = (some, more) => some.length > 0 && { colour: some.length > 1 ? MUTED : some[0].colour, ...more };
  function named(one) {
    const word = statusWord(only(one));
    const label = one.label.toLowerCase().includes(word) ? one.label : `${one.label}, ${word}`;
    return { label, colour: one.colour, width: one.width, dash: DASHES[only(one)] ?? one.dash };
  }
  return [
    ...mixed.map(named),
    ...["projected", "forecast"].map((status) =>
      entry(
        having((row) => row.status === status),
        { label: capital(statusWord(status)), dash: DASHES[status] },
      ),
    ),
    ...bounds
      .map((one, i) =>
        entry(
          series.filter(({ rows }) => bounded(rows, one).length),
          { label: one.label, shape: "area", opacity: one.opacity + (i ? bounds[0].opacity : 0) },
        ),
      )
      .reverse(),
    ...series.filter(only).map(named),
    entry(
      having((row) => row.status === "provisional"),
      { label: "Provisional", shape: "ring" },
    ),
    entry(having(changesSource), { label: "Change of source", shape: "diamond" }),
    entry(having(breaks), { label: "Break in the series", shape: "break" }),
    reference && { label: reference.label, colour: GREY, width: 1.25, dash: reference.dash },
  ].filter(Boolean);
}

function stopAt(x, series, measure, bounds, hasSeveralSources) {
  const read = () => {
    const found = series.flatMap((one) => {
      const row = one.rows.find((row) => Math.abs(row.x - x) < (row.width ?? 1) / 2);
      return row ? [{ ...one, row }] : [];
    });
    const heading = whenOf(found.reduce((a, b) => ((b.row.width ?? 1) < (a.row.width ?? 1) ? b : a)).row);
    const lines = found.flatMap(({ label, colour, dash, row }) => {
      const { short } = sourceOf(row.source);
      const remarks = [
        whenOf(row) !== heading && whenOf(row),
        hasSeveralSources && row.status !== "forecast" && !label.includes(short) && short,
        statusWord(row.status),
        row.is_break && "break in the series",
      ]
        .filter(Boolean)
        .join(", ");
      const ranges = bounds
        .filter((one) => bounded([row], one).length)
        .reverse()
        .map(({ label: text, low, high, opacity }) => ({
          colour,
          opacity,
          text,
          shape: "area",
          value: `${fixed(row[low], digitsOf(measure, row))} to ${fixed(row[high], digitsOf(measure, row))}`,
        }));
      const value = amount(measure, row) + (remarks && ` (${remarks})`);
      return [{ colour, dash: DASHES[row.status] ?? dash, text: label, value }, ...ranges];
    });
    return {
      heading,
      lines,
      marks: [rule("x", x, { width: 1 }), ...found.map(({ row, colour }) => marker([row.x, row.value], colour))],
    };
  };
  return { x, read };
}

function tableOf(series, measure, time, bounds) {
  const digits = Math.max(...series.map(({ rows }) => digitsOf(measure, rows[0])));
  const amounts = [`${measure.title} (${measure.unit})`, ...bounds.flatMap(({ titles }) => titles)];
  return {
    columns: [
      { title: "Series" },
      { title: time },
      ...amounts.map((title) => ({ title, digits })),
      { title: "Status" },
      { title: "Source" },
      { title: "Vintage" },
    ],
    rows: series.flatMap(({ label, rows }) =>
      rows.map((row) => [
        label,
        row.cell ?? whenOf(row),
        row.value,
        ...bounds.flatMap(({ low, high }) => [row[low], row[high]]),
        row.status + (row.is_break ? ", break in the series" : ""),
        row.status === "forecast" ? `Forecast from ${titleOf(row.source)}` : titleOf(row.source),
        row.vintage,
      ]),
    ),
  };
}

// `measure` has a title, a unit and digits. `reference` is a level to draw, with its label. Null if nothing is drawn.
export function lineChart(offered, measure, { time = "Year", x = {}, reference, bands = BANDS } = {}) {
  const series = offered.filter(({ rows }) => rows.length);
  if (!series.length) return null;
  const rows = series.flatMap((one) => one.rows);
  const bounds = bands.filter((one) => bounded(rows, one).length);
  const times = [...new Set(rows.map((row) => row.x))].sort((a, b) => a - b);
  const hasSeveralSources = new Set(rows.map((row) => row.source)).size > 1;
  // The first series lies on top, but a thin line would vanish under a thick one.
  const backToFront = [...series].reverse().sort((a, b) => (b.width ?? 2.25) - (a.width ?? 2.25));
  const tops = rows.map((row) => Math.max(row.value, ...bounds.map(({ high }) => row[high] ?? 0)));
  const near = (times.at(-1) - times[0]) / 50;
  const endOf = ({ label, short, colour, rows: own }) => ({
    x: own.at(-1).x,
    y: own.at(-1).value,
    text: short || label,
    colour,
  });
  return {
    series,
    sources: rows,
    legend: legendOf(series, bounds, reference),
    table: tableOf(series, measure, time, bounds),
    draw: plot({
      x: timeAxis(times, { title: time === "Year" ? null : time, ...x }),
      y:
        measure.unit === "years"
          ? around("Years", tops)
          : fromZero(capital(measure.unit), [...tops, reference?.at ?? 0]),
      layers: [
        ...(series.length === 1 ? sourceNames(rows) : []),
        ...backToFront.flatMap((one) => shading(one, bounds)),
        ...(reference ? [rule("y", reference.at, reference)] : []),
        ...backToFront.flatMap(strokes),
        ...backToFront.flatMap(markers),
      ],
      ends: series.length > 1 && time === "Year" ? series.map(endOf).filter((end) => end.x >= times.at(-1) - near) : [],
      stops: times.map((at) => stopAt(at, series, measure, bounds, hasSeveralSources)),
    }),
  };
}
