// The families of women by their year of birth.
import { titled } from "charts/trends.js";
import { rectangles, ring } from "drawing/layers.js";
import { lineChart } from "drawing/lines.js";
import { plot } from "drawing/plot.js";
import { COLOURS } from "drawing/style.js";
import { holders, indicators, seriesOf, tableOf, titleOf } from "page/data.js";
import { fixed } from "page/words.js";

const BORN = "Women's year of birth";
const STEPS = ["0 → 1", "1 → 2", "2 → 3", "3 → 4"];
const PROGRESSION = { title: "Parity progression", unit: "% who had another child", digits: 1 };

const ofCohort = (row) => ({ ...row, x: row.cohort, year: row.cohort, is_cohort: true });

// A forecast continues its own source's line, so the line is of that one source.
function withForecast(place, id, family) {
  const table = `${id}_forecast`;
  const all = holders(place, table, family);
  const source = all.find((one) => seriesOf(place, id, one).length) ?? all[0];
  const finished = seriesOf(place, id, source ?? family).filter((row) => !source || row.status !== "projected");
  const ahead = source ? tableOf(place, table, source).map((row) => ofCohort({ ...row, status: "forecast" })) : [];
  return [...finished, ...ahead.filter((row) => row.x > (finished.at(-1)?.x ?? 0))];
}

const byCohort =
  (id, lead, method) =>
  ({ places, family }) => {
    const measure = indicators.get(id);
    const series = places.map((place) => ({
      place,
      label: place.name,
      colour: place.colour,
      rows: withForecast(place, id, family),
    }));
    const chart = lineChart(series, measure, { time: BORN });
    if (!chart) return null;
    const hasForecast = chart.sources.some((row) => row.status === "forecast");
    return {
      ...chart,
      measures: [id],
      title: titled(measure.title + (hasForecast ? ", with a forecast" : ""), chart.series),
      lead,
      notes: [
        hasForecast && method,
        chart.sources.some((row) => row.low != null) && "The interval comes from the errors of past forecasts.",
      ],
    };
  };

export const completed = byCohort(
  "ccf",
  "Children per woman by age 50.",
  "For younger women, the forecast continues the recent trend of the rates ever more weakly.",
);
export const childless = byCohort(
  "childless",
  "The share of women who have had no child by age 50.",
  "For women aged 30 and over, the forecast adds the first births still to come, from the recent rates and their trend.",
);

// Bars for the youngest cohort that all places have, else for each one's youngest.
function progressionBars(having) {
  const common = having[0].rows.findLast(({ cohort }) =>
    having.every(({ rows }) => rows.some((row) => row.cohort === cohort)),
  );
  const series = having.map(({ place, rows }) => {
    const { cohort } = common ?? rows.at(-1);
    return {
      place,
      colour: place.colour,
      label: `${place.name}, born ${cohort}`,
      rows: rows.filter((row) => row.cohort === cohort),
    };
  });
  const width = 0.8 / series.length;
  const bars = series
    .flatMap(({ rows, ...one }, i) => rows.map((row) => ({ ...one, ...row, x: row.parity - 0.4 + (i + 0.5) * width })))
    .sort((a, b) => a.x - b.x);
  return {
    series,
    sources: bars,
    legend: series.map(({ label, colour }) => ({ label, colour, shape: "area" })),
    table: {
      columns: [
        { title: "Series" },
        { title: "Children" },
        { title: `${PROGRESSION.title} (${PROGRESSION.unit})`, digits: 1 },
        { title: "Source" },
        { title: "Vintage" },
      ],
      rows: bars.map((bar) => [bar.label, STEPS[bar.parity], bar.value, titleOf(bar.source), bar.vintage]),
    },
    draw: plot({
      x: { low: -0.5, high: 3.5, ticks: [0, 1, 2, 3], format: (parity) => STEPS[parity], title: "Number of children" },
      y: { low: 0, high: 100, title: PROGRESSION.unit },
      layers: bars.map(({ x, value, colour }) => rectangles([[x - 0.46 * width, x + 0.46 * width, 0, value]], colour)),
      stops: bars.map(({ x, value, label, parity }) => ({
        x,
        read: () => ({
          heading: STEPS[parity],
          lines: [{ text: label, value: `${fixed(value, 1)}%` }],
          marks: [ring([x, value])],
        }),
      })),
    }),
  };
}

export function progression({ places, family }) {
  const having = places.flatMap((place) =>
    holders(place, "parity", family)
      .slice(0, 1)
      .map((source) => ({ place, rows: tableOf(place, "parity", source).map(ofCohort) })),
  );
  if (!having.length) return null;
  const [{ place, rows }] = having;
  const lines = STEPS.map((step, parity) => ({
    place,
    label: `${step} ${parity ? "children" : "child"}`,
    colour: COLOURS[parity],
    rows: rows.filter((row) => row.parity === parity),
  }));
  const isOverTime = having.length === 1 && rows[0].cohort !== rows.at(-1).cohort;
  return {
    ...(isOverTime ? lineChart(lines, PROGRESSION, { time: BORN }) : progressionBars(having)),
    title: titled("Progression to the next birth", having),
    measures: ["ppr"],
    lead: "Of the women who reached a number of children, the share who had another.",
  };
}
