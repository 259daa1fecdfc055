// A place's headline figures, each with its year and source. Choosing one draws it over time.
import { cautionsOf, forecastOf } from "charts/outlook.js";
import { originOf, whenOf } from "charts/places.js";
import { go } from "page/address.js";
import { byId, html } from "page/dom.js";
import { data, dated, familyOf, holders, indicators, sourceOf, tableOf } from "page/data.js";
import { capital, fixed, isRough, spelledOut } from "page/words.js";

// A place's newest figure that is no projection: the best, or that of one source.
export function newest(place, id, family = null) {
  const found = family
    ? place.newest.find((one) => one[0] === id && familyOf(one[3]) === family)
    : place.latest.find((one) => one[0] === id);
  const [, value, year, source, status, vintage, few_births, headline] = found ?? [];
  const { is_cohort } = indicators.get(id);
  return found && dated({ value, headline, year, source, status, vintage, few_births, is_cohort });
}

function figureOf(measure, row, digits) {
  if (!isRough(measure, row)) return fixed(row.value, digits);
  const [number, word] = spelledOut(row.value).split(" ");
  return [html("small", {}, "about "), number, word && html("small", {}, ` ${word}`)];
}

// In a comparison each figure stands under the name and the colour of its place.
function figureWords(measure, { place, row, origin }, isCompared, digits = measure.headline_digits) {
  const value = html("b", {}, row ? figureOf(measure, row, digits) : "–");
  const when = row && html("span", {}, `${capital(whenOf(measure, row))} · ${origin}`);
  if (!isCompared) return [value, " ", html("span", {}, measure.unit), " ", when];
  const name = html("span", { class: "name" }, place.name);
  return html("span", { class: "compared", style: `border-color: ${place.colour}` }, " ", name, " ", value, " ", when);
}

const tileWords = (title, measure, figures, digits) => [
  html("span", { class: "name" }, title),
  " ",
  figures.length > 1 && html("span", {}, measure.unit),
  ...figures.map((one) => figureWords(measure, one, figures.length > 1, digits)),
];

function forecastTile(place, family) {
  const row = forecastOf(place, "tfr", family)?.tile;
  const origin = row && [
    "this report's forecast",
    row.low != null && `95%: ${fixed(row.low, 1)} to ${fixed(row.high, 1)}`,
    cautionsOf(row, "tfr").length > 0 && "with a caution below",
  ];
  return { place, row: row && dated(row), origin: origin?.filter(Boolean).join(", ") };
}

function projectionTile(place, family) {
  const [row] = holders(place, "projection_tile", family).flatMap((source) => tableOf(place, "projection_tile", source));
  return { place, row: row && dated(row), origin: row && `${sourceOf(row.source).short}, projection` };
}

// The years ahead look unlike the figures of the past, and say whose they are.
const ahead = (places, family) =>
  Object.entries({ "Forecast fertility": forecastTile, "Projected fertility": projectionTile }).map(([title, tileOf]) => {
    const figures = places.map((place) => tileOf(place, family));
    const words = tileWords(title, indicators.get("tfr"), figures, 1);
    return figures.some(({ row }) => row) && html("li", {}, html("div", { class: "tile ahead" }, words));
  });

function choose(indicator) {
  go({ indicator });
  byId("trend").querySelector(".plot").scrollIntoView({ block: "nearest" });
}

export function tiles({ places, family, indicator }) {
  const known = data.indicators.map((measure) => {
    const figures = places.map((place) => {
      const row = newest(place, measure.id, family);
      return { place, row: row && { ...row, value: row.headline }, origin: row && originOf(row) };
    });
    const button = {
      id: `tile-${measure.id}`,
      class: "tile",
      "aria-pressed": measure.id === indicator,
      onclick: () => choose(measure.id),
    };
    const words = tileWords(measure.title, measure, figures);
    return figures.some(({ row }) => row) && html("li", {}, html("button", button, words));
  });
  return [...known, ...ahead(places, family)];
}
