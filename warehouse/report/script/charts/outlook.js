// The last months, and this package's forecast of the years ahead.
import { titled } from "charts/trends.js";
import { lineChart } from "drawing/lines.js";
import { COLOURS, GREY, INK } from "drawing/style.js";
import { dated, familiesOf, holders, indicators, seriesOf, sourceOf, tableOf } from "page/data.js";
import { capital, fixed, listed } from "page/words.js";

const YEARS_BEFORE = 30;
const MONTHS = 72;
const CAUTION = /^caution: /;
// These concern the number of women, and so the births but not the rate.
const OF_WOMEN = /migration|deaths/;

// A row's `reason` lists its cautions, and why a figure is missing.
const reasonsOf = (row) => row.reason?.split("; ") ?? [];
const sentence = (words) => `${capital(words)}.`;
export const cautionsOf = (row, id) =>
  reasonsOf(row)
    .filter((reason) => CAUTION.test(reason) && (id === "births" || !OF_WOMEN.test(reason)))
    .map((reason) => sentence(reason.replace(CAUTION, "")));

const whyNoBounds = (rows, id) =>
  reasonsOf(rows.find((row) => row.low == null) ?? {})
    .filter((reason) => /bounds/.test(reason) && !CAUTION.test(reason) && (id === "births" || !/births|women/.test(reason)))
    .map(sentence);

// A country has one current forecast. A source's own serves where that source is chosen, and for other places.
const tableFor = (place, family) => (!family && place.tables.current_forecast ? "current_forecast" : "forecast");

// The baseline of `id` that starts from the newest figures.
export function forecastOf(place, id, family) {
  const table = tableFor(place, family);
  const found = holders(place, table, family)
    .map((source) => {
      const all = tableOf(place, table, source).map((row) =>
        dated({
          ...row,
          status: "forecast",
          value: row[id],
          low: row[`${id}_low`],
          high: row[`${id}_high`],
          low_80: row[`${id}_low_80`],
          high_80: row[`${id}_high_80`],
        }),
      );
      const known = all.filter((row) => row.value != null);
      return {
        source,
        known,
        past: seriesOf(place, id, table === "forecast" ? source : null),
        lastYear: all[0].last_year,
        tile: tableOf(place, `${table}_tile`, source)[0],
        baseline: known.filter((row) => row.scenario === "baseline"),
      };
    })
    .sort((a, b) => b.lastYear - a.lastYear);
  return found.find(({ baseline }) => baseline.length) ?? null;
}

// The births rest on every assumption, and the rate only on those that name it.
const assumptionsOf = (row, id) =>
  row.assumptions
    .split(/(?<=\.) /)
    .filter((words) => id === "births" || words.includes("total fertility rate"))
    .join(" ");

// Where the last year has a rate but no births yet, the forecast starts from the births that the rate implies.
function impliedStart(row, id) {
  const { source, vintage, status, last_year: year, implied_births: value } = row;
  return id === "births" && value != null ? [dated({ source, vintage, status, year, value })] : [];
}

// What stands beside the forecast of one place: the figures that came after its start, and other futures.
function companions(place, id, { source, known, lastYear, baseline }) {
  const isWithin = (row) => row.year > lastYear && row.year <= baseline.at(-1).year;
  const projected = familiesOf(place)
    .filter((family) => sourceOf(family).year_width === 1)
    .map((family) => seriesOf(place, id, family).filter((row) => sourceOf(row.source).is_projection && isWithin(row)))
    .filter((rows) => rows.length > 1);
  const scenarios = [...new Set(known.map((row) => row.scenario))].filter((scenario) => scenario !== "baseline");
  const later = seriesOf(place, id).filter(
    (row) => isWithin(row) && row.status !== "projected" && row.source !== source,
  );
  return [
    { label: "Later figures", colour: INK, width: 2, rows: later },
    ...projected.map((rows, i) => ({
      label: `${sourceOf(rows[0].source).short} projection`,
      colour: COLOURS[1 + i],
      width: 1.5,
      rows,
    })),
    ...scenarios.map((scenario, i) => ({
      label: scenario === "constant" ? "Forecast at constant rates" : `Scenario ${scenario}`,
      colour: scenario === "constant" ? GREY : COLOURS[3 + (i % 3)],
      width: 1.5,
      rows: known.filter((row) => row.scenario === scenario),
    })),
  ].map((one) => ({ ...one, place }));
}

const fan =
  (id, subject) =>
  ({ places, family }) => {
    const forecasts = places
      .map((place) => ({ place, ...forecastOf(place, id, family) }))
      .filter(({ baseline }) => baseline);
    if (!forecasts.length) return null;
    const series = forecasts.map(({ place, past, lastYear, baseline }) => {
      const isDrawn = ({ year, status }) => year <= lastYear && year > lastYear - YEARS_BEFORE && status !== "projected";
      const rows = [...past.filter(isDrawn), ...impliedStart(baseline[0], id), ...baseline];
      return { place, label: place.name, colour: place.colour, rows };
    });
    const chart = lineChart(
      [...series, ...(places.length === 1 ? companions(places[0], id, forecasts[0]) : [])],
      indicators.get(id),
    );
    const ofEach = (wordsOf) =>
      forecasts.flatMap((one) => wordsOf(one).map((text) => (places.length > 1 ? `${one.place.name}: ${text}` : text)));
    const warnings = ofEach(({ baseline }) => cautionsOf(baseline[0], id));
    const isTrusted = !warnings.length && chart.sources.some((row) => row.low != null);
    const lenders = forecasts.flatMap(({ place, baseline: [row] }) =>
      [row.births_source, row.rates_source, row.women_source]
        .filter((source) => id === "births" && sourceOf(source))
        .map((source) => ({ source, vintage: place.credits[source]?.vintage })),
    );
    return {
      ...chart,
      warnings,
      sources: [...chart.sources, ...lenders],
      title: titled(subject, series),
      measures: [id],
      lead:
        `This report's own forecast, from the figures up to ${listed([...new Set(forecasts.map((one) => `${one.lastYear}`))])}. ` +
        "It does not come from a provider." +
        (isTrusted ? " The wider band is meant to hold the outcome in 19 of 20 cases." : ""),
      notes: [
        ...ofEach(({ baseline: [row] }) => [assumptionsOf(row, id)]),
        ...ofEach(({ baseline }) => whyNoBounds(baseline, id)),
        id === "births" && "Forecast births are rounded.",
      ],
    };
  };

export const fertilityForecast = fan("tfr", "Forecast of the total fertility rate");
export const birthsForecast = fan("births", "Forecast of births");

// Why a place that has a yearly TFR has no forecast of `id`. Its sources may lack different things.
export function whyNoForecast({ places: [place], family }, id) {
  const sourcesBy = new Map();
  const table = tableFor(place, family);
  for (const source of holders(place, table, family)) {
    const row = tableOf(place, table, source).find((one) => one.scenario === "baseline" && one[id] == null);
    for (const reason of reasonsOf(row ?? {}).filter((one) => !CAUTION.test(one)))
      sourcesBy.set(reason, [...(sourcesBy.get(reason) ?? []), sourceOf(source).short]);
  }
  const worded = ([reason, sources]) => (table === "forecast" ? `${listed(sources)}: ${reason}.` : sentence(reason));
  return [...sourcesBy].map(worded).join(" ");
}

function monthName(x, month) {
  const months = Math.round(12 * x);
  return new Date(Date.UTC(Math.floor(months / 12), months % 12)).toLocaleString("en-GB", {
    month,
    year: "numeric",
    timeZone: "UTC",
  });
}

// The last months of the source that reaches furthest.
function monthsOf(place, column, family) {
  const bySource = holders(place, "months", family).map((source) =>
    tableOf(place, "months", source)
      .filter((row) => row[column] != null)
      .map((row) => {
        const x = row.year + (row.month - 1) / 12;
        const cell = `${row.year}-${`${row.month}`.padStart(2, "0")}`;
        const status = row.is_incomplete ? "provisional" : row.status;
        return { ...row, x, cell, status, width: 1 / 12, value: row[column], when: monthName(x, "long") };
      }),
  );
  const [rows = []] = bySource.filter((some) => some.length).sort((a, b) => b.at(-1).x - a.at(-1).x);
  return rows.filter((row) => row.x > rows.at(-1).x - (MONTHS - 0.5) / 12);
}

// Late registrations make the last months look like a fall, so the births to expect stand beside them.
function expected({ place, label, rows }) {
  const open = rows.filter((row) => row.is_incomplete && row.expected != null);
  return {
    place,
    label: `${label}, once all births are registered`,
    short: "Expected",
    colour: COLOURS[1],
    width: 1.5,
    rows: open.map((row) => ({ ...row, status: "estimated", value: row.expected, low: row.expected_low, high: row.expected_high })),
  };
}

function monthly({ places, family }, column, measure, subject, leadOf) {
  const counted = places.map((place) => ({
    place,
    label: place.name,
    colour: place.colour,
    rows: monthsOf(place, column, family),
  }));
  const series = [...counted, ...(column === "births" ? counted.map(expected) : [])];
  const times = series.flatMap(({ rows }) => rows.map((row) => row.x));
  const [first, last] = [Math.min(...times), Math.max(...times)];
  const short = {
    low: first - 0.05,
    high: last + 0.05,
    ticks: [...new Set([first, last])],
    format: (x) => monthName(x, "short"),
  };
  const chart = lineChart(series, measure, {
    time: "Month",
    x: last - first < 2 ? short : { low: first - 0.05, high: last + 0.05 },
  });
  return (
    chart && {
      ...chart,
      title: titled(subject, chart.series),
      lead: leadOf(chart.series[0]),
      measures: [],
    }
  );
}

function lastTwelveMonths({ label, rows }) {
  const { when, value, births_12_months: sum, change_percent: change, is_incomplete } = rows.at(-1);
  if (is_incomplete) return `The births up to ${when} that are registered so far. Late registrations will add to the last months.`;
  if (sum == null) return `${label} had ${fixed(value)} births in ${when}.`;
  const compared =
    change == null ? "" : `, ${fixed(Math.abs(change), 1)}% ${change < 0 ? "fewer" : "more"} than a year earlier`;
  return `In the twelve months to ${when}, ${label} had ${fixed(sum)} births${compared}.`;
}

export const monthlyBirths = (choice) =>
  monthly(
    choice,
    "births",
    { ...indicators.get("births"), unit: "births a month" },
    "Births by month",
    lastTwelveMonths,
  );

export const monthlyFertility = (choice) =>
  monthly(
    choice,
    "tfr",
    indicators.get("tfr"),
    "Total fertility rate by month",
    ({ label, rows }) =>
      `The provider's rate of each month, as a yearly figure. For ${label} it was ${fixed(rows.at(-1).value, 3)} in ${rows.at(-1).when}.`,
  );

export const runningFertility = (choice) =>
  monthly(
    choice,
    "tfr_12_months",
    indicators.get("tfr"),
    "Total fertility rate of the last twelve months",
    ({ label, rows }) =>
      `In the twelve months to ${rows.at(-1).when}, it was ${fixed(rows.at(-1).value, 2)} for ${label}. ` +
      "It counts the births that are still expected to be registered.",
  );
