// How well the crude birth rate measures fertility, across all populations of one source.
import { extent, fromZero } from "drawing/axes.js";
import { dots, line, rectangles, ring, rule } from "drawing/layers.js";
import { lineChart } from "drawing/lines.js";
import { plot } from "drawing/plot.js";
import { COLOURS, DASHES, INK } from "drawing/style.js";
import { data, dated, rowsOf, sourceOf, statusOf, titleOf } from "page/data.js";
import { counted, fixed, period, signed, span } from "page/words.js";

const ORIGIN = [{ title: "Source" }, { title: "Vintage" }];

const originOf = ({ source }) => [titleOf(source), sourceOf(source).vintage];
const unitOf = ({ source }) =>
  `${sourceOf(source).is_own ? "place" : "country"}-${sourceOf(source).year_width > 1 ? "periods" : "years"}`;
const common = (one, title) => ({
  title: `${title}: ${titleOf(one.source)}`,
  sources: [{ source: one.source, vintage: sourceOf(one.source).vintage }],
  series: [{ rows: [{ source: one.source }] }],
  measures: ["cbr", "gfr"],
});

export function coverage(one) {
  const { n, names, first_year, last_year } = one.cases;
  return `${fixed(n)} ${unitOf(one)} of ${counted(names.length, "population")}, ${span(first_year, last_year)}`;
}

export function distribution(one) {
  if (!one.distribution) return null;
  const rows = rowsOf(one.distribution).map((row) =>
    dated({
      ...row,
      source: one.source,
      status: statusOf(one.source),
      vintage: sourceOf(one.source).vintage,
      value: row.median,
    }),
  );
  const bands = [
    { label: "Middle 95%", low: "p025", high: "p975", opacity: 0.14, titles: ["2.5% quantile", "97.5% quantile"] },
    { label: "Middle half", low: "p25", high: "p75", opacity: 0.18, titles: ["Lower quartile", "Upper quartile"] },
  ];
  const chart = lineChart(
    [{ label: "Median", colour: COLOURS[0], rows }],
    { title: "Median crude birth rate", unit: "births per 1,000 people", digits: 1 },
    { bands },
  );
  const { low: fewest, high: most } = extent(rows.map((row) => row.n));
  const full = rows.findLast((row) => row.n >= 0.75 * most);
  return {
    ...chart,
    ...common(one, "Crude birth rates over time"),
    measures: ["cbr"],
    table: {
      columns: [...chart.table.columns, { title: "Populations", digits: 0 }],
      rows: chart.table.rows.map((row, i) => [...row, rows[i].n]),
    },
    lead: `The median of ${counted(full.n, "population")} for ${period(full.year, full.width)} is ${fixed(full.value, 1)} births per 1,000 people.`,
    notes: [
      fewest < most && `The number of populations varies from ${fewest} to ${most}, which also moves the lines.`,
      rows.some((row) => row.p025 == null) && "A range is left out where there are too few populations for it.",
      one.has_thin_years && `Years with fewer than ${data.fewest_for_median} populations are left out.`,
    ],
  };
}

export function ranks(one) {
  if (!one.ranks) return null;
  const { n, spearman, kendall } = one.ranks;
  const rows = rowsOf(one.ranks.dots).sort((a, b) => a.cbr_rank - b.cbr_rank);
  const at = (row) => [row.cbr_rank, row.gfr_rank];
  const when = (row) => period(row.year, sourceOf(one.source).year_width);
  const scale = { low: 0, high: 1.02 * n, isWhole: true };
  const verdict =
    spearman >= 0.95
      ? "in nearly the same order as the general rate, so it is a fair guide to where fertility is higher"
      : spearman >= 0.7
        ? "in roughly the order of the general rate, so it shows only large differences in fertility"
        : "in another order than the general rate, so it is a poor guide to where fertility is higher";
  return {
    ...common(one, "Rank by crude rate and by general rate"),
    lead:
      `The crude rate puts these ${coverage(one)}, ${verdict}. Spearman's rank correlation is ${fixed(spearman, 3)} ` +
      `and Kendall's ${fixed(kendall, 3)}, where 1 would be the very same order.`,
    notes: [rows.length < n && `A random ${fixed(rows.length)} are drawn and listed; the correlations use all.`],
    legend: [
      { label: `One of the ${unitOf(one)}`, colour: COLOURS[0], shape: "dot" },
      { label: "Equal ranks", colour: INK, width: 1, dash: DASHES.reference },
    ],
    table: {
      columns: [
        { title: "Place" },
        { title: "Year" },
        { title: "Rank by crude rate", digits: 1 },
        { title: "Rank by general rate", digits: 1 },
        ...ORIGIN,
      ],
      rows: rows.map((row) => [row.name, when(row), ...at(row), ...originOf(one)]),
    },
    draw: plot({
      x: { ...scale, title: "Rank by crude birth rate (1 is the lowest)" },
      y: { ...scale, title: "Rank by general fertility rate" },
      layers: [
        dots(rows.map(at), COLOURS[0], n > 200 ? 2 : 3.5, n > 200 ? 0.35 : 0.8),
        line(
          [
            [1, 1],
            [n, n],
          ],
          { colour: INK, width: 1, dash: DASHES.reference },
        ),
      ],
      by: "both",
      stops: rows.map((row) => ({
        x: row.cbr_rank,
        y: row.gfr_rank,
        read: () => ({
          heading: `${row.name}, ${when(row)}`,
          marks: [ring(at(row))],
          lines: ["crude", "general"].map((rate, i) => ({
            text: `Rank by ${rate} rate`,
            value: at(row)[i].toLocaleString("en"),
          })),
        }),
      })),
    }),
  };
}

function histogram(one, { start, count, width }, title, [low, centre, high], centreName) {
  const digits = width < 0.1 ? 2 : width < 1 ? 1 : 0;
  const bars = start.map((from, i) => ({ from, to: Number((from + width).toFixed(6)), count: count[i] }));
  const [middle, ends] = [
    { colour: INK, width: 1.5 },
    { colour: COLOURS[1], width: 1.5, dash: DASHES.reference },
  ];
  return {
    legend: [
      { label: centreName, ...middle },
      { label: "Middle 95%", ...ends },
    ],
    table: {
      columns: [
        { title: `${title}: from`, digits },
        { title: "To under", digits },
        { title: `Number of ${unitOf(one)}`, digits: 0 },
        ...ORIGIN,
      ],
      rows: bars.map((bar) => [bar.from, bar.to, bar.count, ...originOf(one)]),
    },
    draw: plot({
      x: { ...extent([start[0] - width, start.at(-1) + 2 * width, centre]), title },
      y: fromZero(`Number of ${unitOf(one)}`, count, { isWhole: true }),
      layers: [
        rectangles(
          bars.map((bar) => [bar.from + 0.05 * width, bar.to - 0.05 * width, 0, bar.count]),
          "#4095c5",
        ),
        rule("x", centre, middle),
        rule("x", low, ends),
        rule("x", high, ends),
      ],
      stops: bars.map(({ from, to, count: cases }) => ({
        x: from + width / 2,
        read: () => ({
          heading: `${fixed(from, digits)}% to ${fixed(to, digits)}%`,
          lines: [{ value: `${fixed(cases)} ${unitOf(one)}` }],
          marks: [ring([from + width / 2, cases])],
        }),
      })),
    }),
  };
}

export function cRatio(one) {
  if (!one.c_ratio) return null;
  const { shares, p025, mean, p975 } = one.c_ratio;
  const marks = [p025, mean, p975].map((share) => 100 * share);
  const [low, middle, high] = marks.map((percent) => fixed(percent, 1));
  return {
    ...common(one, "The C-ratio"),
    ...histogram(one, shares, "Women aged 15 to 49, % of the population", marks, "Mean"),
    lead:
      `Women aged 15 to 49 are on average ${middle}% of the population, and between ${low}% and ${high}% in 95% of ` +
      `these ${coverage(one)}. The less this share varies, the more a gap between two crude rates is a gap in fertility.`,
  };
}

export function constantC(one) {
  if (!one.c_ratio) return null;
  const { errors, ratio_p025, ratio_p975, error_p025, error_p975 } = one.c_ratio;
  const [low, high] = [ratio_p025, ratio_p975].map((ratio) => 100 * (ratio - 1));
  return {
    ...common(one, "The error of assuming a constant C-ratio"),
    ...histogram(one, errors, "Error, % of the true general fertility rate", [low, 0, high], "No error"),
    lead:
      "Where the number of women is unknown, the crude rate divided by the mean C-ratio gives a general fertility rate " +
      `that is off by ${signed(low, 1)}% to ${signed(high, 1)}% in 95% of cases.`,
    notes: [
      `The middle 95% of the absolute errors are ${fixed(1000 * error_p025, 1)} to ${fixed(1000 * error_p975, 1)} births per 1,000 women.`,
    ],
  };
}
