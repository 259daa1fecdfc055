// Birth rates by the mother's age.
import { titled } from "charts/trends.js";
import { extent, roundStep } from "drawing/axes.js";
import { line, rectangles, ring, tag } from "drawing/layers.js";
import { classes } from "drawing/legend.js";
import { lineChart } from "drawing/lines.js";
import { plot } from "drawing/plot.js";
import { COLOURS, GREY } from "drawing/style.js";
import { familyOf, holders, sourceOf, tableOf, titleOf } from "page/data.js";
import { fixed, period, span, statusWord } from "page/words.js";

const RATE = { title: "Fertility rate", unit: "births per 1,000 women a year", digits: 1 };
const AGE = "Age of the mother";
// A source with fewer years makes no surface, if another has more.
const FEWEST_YEARS = 5;

const agesOf = (row) => span(row.age, row.age + row.age_width - 1);
const widthOf = (source) => sourceOf(source).year_width;
const yearsOf = (place, source) => [...new Set(place.tables.rates[source].year)];

// The paths of some generations through the surface, each named by its year of birth where it leaves the top.
function diagonals(years, ages) {
  const step = Math.max(10, roundStep((years.high - years.low) / 7));
  const layers = [];
  for (let born = step * Math.ceil((years.low - ages.high + 1) / step); born + ages.low < years.high; born += step) {
    const ends = [Math.max(years.low, born + ages.low), Math.min(years.high, born + ages.high)];
    const points = ends.map((year) => [year, year - born]);
    layers.push(line(points, { colour: GREY, width: 0.75 }));
    if (ends[1] - born === ages.high && ends[1] - years.low > step / 2) layers.push(tag(points[1], `${born}`));
  }
  return layers;
}

export function lexis({ places: [place], family, isShown }) {
  const all = holders(place, "rates", family);
  const source = all.find((one) => yearsOf(place, one).length >= FEWEST_YEARS) ?? all[0];
  if (!source) return null;
  const [step, lastYear] = [widthOf(source), yearsOf(place, source).at(-1)];
  const rows = all
    .filter((one) => familyOf(one) === familyOf(source))
    .flatMap((one) => tableOf(place, "rates", one))
    .filter((row) => isShown(row) && (row.source === source || row.year > lastYear));
  if (new Set(rows.map((row) => row.year)).size < 2) return null;
  const highest = extent(rows.map((row) => row.value)).high;
  const size = roundStep(Math.max(highest, 1) / 16);
  const { colourOf, legendOf } = classes(
    Array.from({ length: Math.floor(highest / size) || 1 }, (_, i) => (i + 1) * size),
  );
  const shades = rows.map((row) => colourOf(row.value));
  const cell = (row) => [row.year, row.year + step, row.age, row.age + row.age_width];
  const centre = (row) => [row.year + step / 2, row.age + row.age_width / 2];
  const [years, ages] = [0, 2].map((i) => extent(rows.flatMap((row) => cell(row).slice(i, i + 2))));
  const hasDiagonals = years.high - years.low >= 15;
  const projected = rows.find((row) => row.status === "projected");
  const when = (row) => period(row.year, step);
  return {
    title: titled("Lexis surface of fertility by age and year", [{ place }]),
    lead:
      `The shade gives the ${RATE.unit}.` +
      (hasDiagonals ? " Each diagonal follows the women born in the year at its top." : "") +
      (projected ? ` From ${projected.year} on, the rates are a projection.` : ""),
    series: [{ place, rows }],
    sources: rows,
    measures: ["asfr"],
    legend: legendOf(rows.map((row) => row.value)),
    table: {
      columns: [
        { title: "Place" },
        { title: "Year" },
        { title: AGE },
        { title: `${RATE.title} (${RATE.unit})`, digits: 1 },
        { title: "Status" },
        { title: "Source" },
        { title: "Vintage" },
      ],
      rows: rows.map((row) => [
        place.name,
        when(row),
        agesOf(row),
        row.value,
        row.status,
        titleOf(row.source),
        row.vintage,
      ]),
    },
    draw: plot({
      x: { ...years, isWhole: true, format: String },
      y: { ...ages, isWhole: true, title: AGE },
      layers: [
        ...[...new Set(shades)].map((shade) => rectangles(rows.filter((_, i) => shades[i] === shade).map(cell), shade)),
        ...(hasDiagonals ? diagonals(years, ages) : []),
      ],
      by: "grid",
      stops: rows.map((row) => ({
        x: centre(row)[0],
        y: centre(row)[1],
        read: () => ({
          heading: [when(row), `age ${agesOf(row)}`, statusWord(row.status)].filter(Boolean).join(", "),
          lines: [{ value: `${fixed(row.value, 1)} births per 1,000 women` }],
          marks: [ring(centre(row))],
        }),
      })),
    }),
  };
}

// Each year with rates, and its source, best first. Five-year periods serve only where there are no single years.
function yearsWithRates(place, { family, hasProjections }) {
  const all = holders(place, "rates", family).filter((source) => hasProjections || !sourceOf(source).is_projection);
  const yearly = all.filter((source) => widthOf(source) === 1);
  return (yearly.length ? yearly : all).flatMap((source) => yearsOf(place, source).map((year) => ({ source, year })));
}

// The slider's range, and the year that it stands on until it is moved.
export function scheduleYears(choice) {
  const years = choice.places.map((place) => yearsWithRates(place, choice)).find((some) => some.length);
  const known = years?.filter(({ source }) => !sourceOf(source).is_projection);
  return (
    years && {
      ...extent(years.map(({ year }) => year)),
      usual: extent((known.length ? known : years).map(({ year }) => year)).high,
    }
  );
}

function schedule(place, wanted, choice) {
  const distance = ({ source, year }) => Math.max(year - wanted, wanted - (year + widthOf(source) - 1), 0);
  const [nearest] = yearsWithRates(place, choice).sort((a, b) => distance(a) - distance(b));
  if (!nearest) return { place, rows: [] };
  const rows = tableOf(place, "rates", nearest.source)
    .filter((row) => row.year === nearest.year)
    .map((row) => ({
      ...row,
      x: row.age + row.age_width / 2,
      width: row.age_width,
      when: `Age ${agesOf(row)}`,
      cell: agesOf(row),
    }));
  return {
    place,
    rows,
    label: `${place.name}, ${period(nearest.year, widthOf(nearest.source))}`,
    colour: place.colour,
  };
}

export function schedules(choice) {
  const { places } = choice;
  const year = choice.year ?? scheduleYears(choice)?.usual;
  const earlier =
    places.length > 1
      ? []
      : [
          [25, COLOURS[1]],
          [50, GREY],
        ].map(([back, colour]) => ({ ...schedule(places[0], year - back, choice), colour, width: 1.5 }));
  const curves = [...places.map((place) => schedule(place, year, choice)), ...earlier];
  const distinct = curves.filter((curve, i) => i < places.length || curve.label !== curves[i - 1].label);
  const chart = lineChart(distinct, RATE, { time: AGE });
  return (
    chart && {
      ...chart,
      title: titled("The age schedule of fertility", chart.series),
      measures: ["asfr"],
      lead: "Birth rates at each age, in the chosen year or the nearest one with figures.",
    }
  );
}
