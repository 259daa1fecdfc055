// Says where the figures are of a place's charts that are left out. `empty` lists them as CHARTS of place.js does.
import { whyNoForecast } from "charts/outlook.js";
import { linkTo } from "page/address.js";
import { html } from "page/dom.js";
import { familiesOf, hasDetail, indicators, seriesOf, sourceOf, titleOf } from "page/data.js";
import { listed } from "page/words.js";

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
  const isEmpty = (chart) => empty.some(([id]) => id === chart);
  const id = isEmpty("forecast") ? "tfr" : isEmpty("births-forecast") && "births";
  const reason = id && !choice.family && whyNoForecast(choice, id);
  if (!reason) return null;
  const isProjected = !choice.hasProjections && seriesOf(place, id).some((row) => sourceOf(row.source).is_projection);
  return [
    `This report does not forecast the ${id === "tfr" ? "fertility" : "births"} of ${place.name}. ${reason} `,
    isProjected && link("Show the provider's projection", { indicator: id, to: null, projections: "1" }),
  ];
}

// Without a chart of the TFR, the warnings that say why would stand nowhere.
const noFertility = (place) =>
  place.runs.some((run) => run.indicator === "tfr")
    ? []
    : place.warnings
        .filter((warning) => warning.measures?.includes("tfr"))
        .slice(-1)
        .map(({ message }) => `${place.name} has no total fertility rate. ${message}`);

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
    ...noFertility(choice.places[0]),
    ...elsewhere(choice, empty),
    noForecast(choice, empty),
    ...choice.places.map(noRoom),
  ]
    .filter(Boolean)
    .map((words) => html("p", {}, words));
