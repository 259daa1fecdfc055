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
  if (!isRough(measure, row.status)) return fixed(row.value, digits);
  const [number, word] = spelledOut(row.value).split(" ");
  return [html("small", {}, "about "), number, word && html("small", {}, ` ${word}`)];
}

const parts = (title, measure, row, origin, digits = measure.headline_digits) => [
  html("span", { class: "name" }, title),
  " ",
  html("b", {}, figureOf(measure, row, digits)),
  " ",
  html("span", {}, measure.unit),
  " ",
  html("span", {}, `${capital(whenOf(measure, row))} · ${origin}`),
];

// The years ahead look unlike the figures of the past, and say whose they are.
function ahead(place, family) {
  const tfr = indicators.get("tfr");
  const [projected] = holders(place, "projection_tile", family).flatMap((source) =>
    tableOf(place, "projection_tile", source),
  );
  const source = forecastOf(place, "tfr", family)?.source;
  const [forecast] = source ? tableOf(place, "forecast_tile", source) : [];
  const origin = forecast && [
    "this report's forecast",
    forecast.low != null && `95%: ${fixed(forecast.low, 1)} to ${fixed(forecast.high, 1)}`,
    cautionsOf(forecast, "tfr").length > 0 && "with a caution below",
  ];
  return [
    forecast && parts("Forecast fertility", tfr, dated(forecast), origin.filter(Boolean).join(", "), 1),
    projected &&
      parts("Projected fertility", tfr, dated(projected), `${sourceOf(projected.source).short}, projection`, 1),
  ]
    .filter(Boolean)
    .map((words) => html("li", {}, html("div", { class: "tile ahead" }, words)));
}

function choose(indicator) {
  go({ indicator });
  byId("trend").querySelector(".plot").scrollIntoView({ block: "nearest" });
}

export function tiles({ places: [place], family, indicator }) {
  const known = data.indicators.flatMap((measure) => {
    const row = newest(place, measure.id, family);
    if (!row) return [];
    const button = {
      id: `tile-${measure.id}`,
      class: "tile",
      "aria-pressed": measure.id === indicator,
      onclick: () => choose(measure.id),
    };
    return [
      html(
        "li",
        {},
        html("button", button, parts(measure.title, measure, { ...row, value: row.headline }, originOf(row))),
      ),
    ];
  });
  return [...known, ...ahead(place, family)];
}
