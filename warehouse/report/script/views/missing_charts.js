// Says where the figures are of a place's charts that are left out. `empty` lists them as CHARTS of place.js does.
import { whyNoForecast } from "charts/outlook.js";
import { linkTo } from "page/address.js";
import { html } from "page/dom.js";
import { familiesOf, hasDetail, indicators, seriesOf, sourceOf, titleOf } from "page/data.js";
import { listed } from "page/words.js";

const FORECASTS = { forecast: "tfr", "births-forecast": "births" };

const link = (words, changes) => html("a", { href: linkTo(changes) }, words);

function elsewhere(choice, empty) {
  const [place] = choice.places;
  let left = empty;
  // What another choice would draw of the charts that are not accounted for yet.
  function filledBy(changes) {
    const found = left.filter(([, [describe]]) => describe({ ...choice, ...changes }));
    left = left.filter((chart) => !found.includes(chart));
    return listed(found.map(([, [, subject]]) => subject ?? `“${indicators.get(choice.indicator).title}”`));
  }
  const inOtherYears = filledBy({ isShown: () => true });
  const inOtherSources = choice.family && filledBy({ family: null });
  return [
    inOtherYears && [
      `Other years have ${inOtherYears}. `,
      link("Show all years", { from: null, to: null, projections: "1" }),
    ],
    inOtherSources && [
      `Other sources than ${titleOf(choice.family)} have ${inOtherSources} for ${place.name}. `,
      link("Show the best available", { source: null }),
    ],
    // A user's own source may stay out of the best series.
    ...familiesOf(place)
      .filter((family) => sourceOf(family).is_own)
      .map((family) => {
        const subjects = filledBy({ family });
        return subjects && [`Only ${titleOf(family)} has ${subjects}. `, link("Show it", { source: family })];
      }),
  ];
}

function noForecast(choice, empty) {
  const [place] = choice.places;
  const [chart] = empty.find(([id]) => id in FORECASTS) ?? [];
  const id = FORECASTS[chart];
  const reason = id && whyNoForecast(choice, id);
  if (!reason) return null;
  const subject = id === "tfr" ? "fertility" : "births";
  const isProjected = !choice.hasProjections && seriesOf(place, id).some((row) => sourceOf(row.source).is_projection);
  return [
    `There is no forecast of the ${subject} of ${place.name}${choice.family ? " from this source" : ""}. ${reason} `,
    isProjected && link("Show the provider's projection", { indicator: id, to: null, projections: "1" }),
  ];
}

const lastWarning = (place, measure) => place.warnings.findLast(({ measures }) => measures?.includes(measure))?.message;

// Without a chart of the TFR, the warnings that say why would stand nowhere.
const noFertility = (place) =>
  !place.runs.some((run) => run.indicator === "tfr") &&
  lastWarning(place, "tfr") &&
  `${place.name} has no total fertility rate. ${lastWarning(place, "tfr")}`;

// Why the chart of a comparison lacks a place.
function whyLeftOut(id, describe, choice, place, measure) {
  const alone = { ...choice, places: [place] };
  if (!hasDetail(place)) return "Its charts did not fit in this page.";
  if (describe({ ...alone, isShown: () => true })) return "It has these figures for other years only.";
  if (choice.family && describe({ ...alone, family: null })) return "Only other sources have these figures.";
  const reason = id in FORECASTS ? whyNoForecast(alone, FORECASTS[id]) : lastWarning(place, measure);
  return reason || "No loaded source has these figures.";
}

export function withPlacesLeftOut(id, describe, choice) {
  const chart = describe(choice);
  if (!chart) return null;
  const notes = choice.places
    .filter((place) => !chart.series.some((one) => one.place === place))
    .map((place) => `${place.name} is left out. ${whyLeftOut(id, describe, choice, place, chart.measures[0])}`);
  return { ...chart, notes: [...notes, ...(chart.notes ?? [])] };
}

const noRoom = (place) =>
  !hasDetail(place) && [
    `The charts of ${place.name} did not fit in this page. To get them, give its code `,
    html("code", {}, place.key),
    " to ",
    html("code", {}, "fertility report --country"),
    ".",
  ];

export const missingCharts = (choice, empty) =>
  [
    ...choice.places.map(noFertility),
    ...elsewhere(choice, empty),
    ...choice.places.map((place) => noForecast({ ...choice, places: [place] }, empty)),
    ...choice.places.map(noRoom),
  ]
    .filter(Boolean)
    .map((words) => html("p", {}, words));
