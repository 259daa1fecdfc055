// Puts beside a chart the warnings that concern what it draws: its places, sources, years and `measures`.
import { data, sourceOf, titleOf } from "page/data.js";
import { span } from "page/words.js";

function concerns(warning, { measures }, rows) {
  // A cohort's figure rests on the years in which it had its children.
  const overlaps = ({ year, is_cohort }) => {
    const [first, last] = is_cohort && !warning.is_cohort ? [year + 15, year + 49] : [year, year];
    return year == null || warning.first_year == null || (first <= warning.last_year && last >= warning.first_year);
  };
  const isAbout = warning.measures
    ? warning.measures.some((measure) => measures.includes(measure))
    : measures.length > 0;
  return isAbout && rows.some((row) => row.source === warning.source && row.status !== "forecast" && overlaps(row));
}

// A warning about files of mixed dates passes over a place that lacks them.
function hasFilesOf(place, { source, dates = [] }) {
  const held = place?.credits?.[source]?.dates;
  return !held || dates.every((date) => held.includes(date));
}

function worded({ source, first_year, last_year, message }, place) {
  return `${[place?.name, titleOf(source), first_year && span(first_year, last_year)].filter(Boolean).join(", ")}: ${message}`;
}

// A figure that rests on another source's population or life table credits that source too.
// Where a place's own credits are not at hand, as on the opening map, all that lend to its source are named.
function lent({ measures, series }) {
  if (!measures.some((measure) => ["cbr", "gfr", "nrr", "population"].includes(measure))) return [];
  const lendersTo = (id) => sourceOf(id).lenders.map((source) => ({ source, vintage: sourceOf(source).vintage }));
  return series.flatMap(({ place, rows }) =>
    [...new Set(rows.map((row) => row.source))].flatMap(
      (source) => place?.credits?.[source]?.lenders ?? lendersTo(source),
    ),
  );
}

export function withCautions(chart) {
  if (!chart) return null;
  const found = chart.series.flatMap(({ place, rows }) => [
    ...(place?.warnings ?? [])
      .filter((warning) => concerns(warning, chart, rows))
      .map((warning) => worded(warning, place)),
    ...data.warnings
      .filter((warning) => concerns(warning, chart, rows) && hasFilesOf(place, warning))
      .map((warning) => worded(warning)),
  ]);
  return {
    ...chart,
    sources: [...chart.sources, ...lent(chart)],
    warnings: [...new Set([...(chart.warnings ?? []), ...found])],
  };
}
