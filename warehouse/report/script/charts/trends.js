// Indicators over time. Like all charts of a place, each takes the `choice` of views/place.js.
import { lineChart, runsOf, sourceLabel } from "drawing/lines.js";
import { COLOURS, DASHES, GREY } from "drawing/style.js";
import { dated, familiesOf, familyOf, holders, indicators, seriesOf, sourceOf, tableOf, titleOf } from "page/data.js";
import { fixed, isRough, listed, period, span } from "page/words.js";

const LEVELS = {
  tfr: { at: 2.1, label: "Replacement level where few die young, 2.1", dash: DASHES.reference },
  nrr: { at: 1, label: "Replacement", dash: DASHES.reference },
};

export const titled = (subject, series) => `${subject}: ${listed([...new Set(series.map(({ place }) => place.name))])}`;

function sourcesOverTime({ label, rows }) {
  const runs = runsOf(rows, (row, before) => sourceLabel(row) === sourceLabel(before));
  const years = (run) => span(run[0].year, run.at(-1).year + (run[0].width > 1 ? run[0].width : 0));
  return runs.length > 1 && `${label}: ${runs.map((run) => `${sourceLabel(run[0])} ${years(run)}`).join(", ")}.`;
}

// A TFR of few births is shown with its interval.
function withBounds(place, row) {
  const bounds = place.tables.few_births?.[row.source];
  const i = bounds?.year.indexOf(row.year) ?? -1;
  return i < 0 ? row : { ...row, low: bounds.low[i], high: bounds.high[i] };
}

function indicatorChart(id, { places, family, isShown }, over = []) {
  const measure = indicators.get(id);
  const [main] = places;
  const rowsOf = (place, source) => {
    const rows = seriesOf(place, id, source).filter(isShown);
    return id === "tfr" ? rows.map((row) => withBounds(place, row)) : rows;
  };
  const overlaid = familiesOf(main).filter((source) => over.includes(source) && source !== family);
  const own = places.map((place) => ({
    place,
    label: place.name,
    colour: place.colour,
    width: overlaid.length ? 3.5 : 2.25,
    rows: rowsOf(place, family),
  }));
  const laid = overlaid.map((source, i) => ({
    place: main,
    label: places.length > 1 ? `${main.name}, ${sourceOf(source).short}` : titleOf(source),
    short: places.length === 1 && sourceOf(source).short,
    colour: COLOURS[(places.length + i) % COLOURS.length],
    width: 1.5,
    rows: rowsOf(main, source),
  }));
  const chart = lineChart([...own, ...laid], measure, {
    time: measure.is_cohort ? "Women's year of birth" : "Year",
    reference: LEVELS[id],
  });
  return (
    chart && {
      ...chart,
      title: titled(measure.title, chart.series),
      lead: measure.about,
      measures: [measure.column],
      notes: [
        chart.sources.some((row) => isRough(measure, row)) && "Figures that nobody counted are rounded.",
        ...own.map(sourcesOverTime),
      ],
    }
  );
}

export const trend = (choice) => indicatorChart(choice.indicator, choice, choice.over);
export const reproduction = (choice) => (choice.indicator === "nrr" ? null : indicatorChart("nrr", choice));

// Says which other sources have an adjustment for later years than the one that is drawn.
function laterAdjustments(place, drawn) {
  const lastOf = (source) => tableOf(place, "tempo", source).findLast((row) => (row.by_order ?? row.no_order) != null);
  return holders(place, "tempo")
    .filter((source) => !sourceOf(source).is_projection)
    .map(lastOf)
    .filter((row) => row?.year > (lastOf(drawn)?.year ?? 0))
    .map(({ source, year, by_order, no_order }) => {
      const figure = `${fixed(by_order ?? no_order, 2)} for ${period(year, sourceOf(source).year_width)}`;
      const method = by_order == null ? ", adjusted without birth order" : "";
      return `${titleOf(source)} has a later figure: ${figure}${method}. Choose it under “Source”.`;
    });
}

// The adjustment is noisy, so it is drawn for the first place only, and from one source.
export function tempo({ places: [place], family, isShown }) {
  const all = holders(place, "tempo", family);
  const source = all.find((one) => place.tables.tempo[one].by_order.some((value) => value != null)) ?? all[0];
  if (!source) return null;
  const rows = all
    .filter((one) => familyOf(one) === familyOf(source))
    .flatMap((one) => tableOf(place, "tempo", one))
    .map(dated);
  const column = (name) =>
    rows.filter((row) => row[name] != null && isShown(row)).map((row) => ({ ...row, value: row[name] }));
  const tfr = {
    place,
    label: "Total fertility rate",
    colour: place.colour,
    rows: seriesOf(place, "tfr", familyOf(source)).filter(isShown),
  };
  const adjusted = [
    { place, label: "Tempo-adjusted", colour: COLOURS[1], width: 1.5, rows: column("by_order") },
    { place, label: "Adjusted without birth order", colour: COLOURS[2], width: 1.5, rows: column("no_order") },
  ];
  const level = { place, label: "Replacement level", colour: GREY, width: 1.5, rows: column("replacement") };
  const [isAdjusted, hasLevel] = [adjusted.some(({ rows }) => rows.length), level.rows.length > 0];
  if (!isAdjusted && !hasLevel) return null;
  const chart = lineChart([tfr, ...adjusted, level], indicators.get("tfr"));
  const subject = listed(
    ["Fertility", isAdjusted && "its tempo adjustment", hasLevel && "the replacement level"].filter(Boolean),
  );
  return {
    ...chart,
    title: titled(subject, chart.series),
    measures: ["tfr", "tfr_bf", ...(hasLevel ? ["nrr"] : [])],
    notes: laterAdjustments(place, source),
    lead: [
      isAdjusted &&
        "The postponement of births lowers a year's fertility, even if women have as many children in the end. The adjustment takes that effect out.",
      hasLevel &&
        "The replacement level is the rate at which a generation would replace itself, given that year's mortality.",
    ]
      .filter(Boolean)
      .join(" "),
  };
}

export function birthOrders({ places: [place], family, isShown }) {
  const [source] = holders(place, "orders", family);
  if (!source) return null;
  const rows = tableOf(place, "orders", source).map(dated).filter(isShown);
  const ordinals = ["First", "Second", "Third", "Fourth", "Fifth"];
  const labelOf = (row) => `${ordinals[row.birth_order - 1]} ${row.is_open ? "and later " : ""}births`;
  const series = [...new Set(rows.map(labelOf))].map((label, i) => ({
    place,
    label,
    colour: COLOURS[i % COLOURS.length],
    rows: rows.filter((row) => labelOf(row) === label),
  }));
  const chart = lineChart(series, indicators.get("tfr"));
  return (
    chart && {
      ...chart,
      title: titled("Fertility by birth order", series),
      measures: ordinals.map((_, i) => `tfr_${i + 1}`),
      lead: "The part of the total fertility rate that comes from births of each order.",
    }
  );
}
