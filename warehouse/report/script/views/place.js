// The view of one place, and of those that are compared with it.
import { lexis, scheduleYears, schedules } from "charts/ages.js";
import { childless, completed, progression } from "charts/cohorts.js";
import { birthsForecast, fertilityForecast, monthlyBirths, monthlyFertility, runningFertility } from "charts/outlook.js";
import { birthOrders, reproduction, tempo, trend } from "charts/trends.js";
import { COLOURS } from "drawing/style.js";
import { currentView, followYear, go, linkTo, toPlace, toggled, wholeNumber } from "page/address.js";
import { byId, html, offer, show } from "page/dom.js";
import { showChart } from "page/frames.js";
import { data, detailed, familiesOf, familyOf, hasDetail, indicators, places, titleOf } from "page/data.js";
import { described, searchBox } from "page/search.js";
import { listed } from "page/words.js";
import { missingCharts, withPlacesLeftOut } from "views/missing_charts.js";
import { withCautions } from "views/cautions.js";
import { tiles } from "views/tiles.js";

const MOST_PLACES = 6;
// For each frame the function that describes its chart, and what a reader lacks without it.
const CHARTS = {
  trend: [trend],
  "monthly-births": [monthlyBirths, "births by month"],
  "monthly-tfr": [monthlyFertility, "fertility by month"],
  "running-tfr": [runningFertility, "fertility of the last twelve months"],
  forecast: [fertilityForecast, "a forecast"],
  "births-forecast": [birthsForecast, "a forecast of births"],
  tempo: [tempo, "the tempo adjustment or replacement level"],
  cohorts: [completed, "completed family size"],
  childless: [childless, "childlessness"],
  lexis: [lexis, "rates by age over time"],
  schedules: [schedules, "an age schedule"],
  orders: [birthOrders, "birth orders"],
  parity: [progression, "progression to the next birth"],
  nrr: [reproduction, "the net reproduction rate"],
};
// These have room for the first place only, which their titles name.
const OF_ONE_PLACE = ["tempo", "lexis", "orders"];

const keysOf = (view) =>
  [...new Set([view.place, ...view.with])].filter((key) => places.has(key)).slice(0, MOST_PLACES);

export const loadPlaces = (view) => Promise.all(keysOf(view).map((key) => detailed(places.get(key))));

// What the address asks of the charts. A source or an indicator that the place lacks gives way, never the place.
function choiceOf(view, loaded) {
  const [main] = loaded;
  const offered = data.indicators.filter(({ id }) =>
    loaded.some(({ runs }) => runs.some((run) => run.indicator === id)));
  const [from, to] = [wholeNumber(view.from) ?? 0, wholeNumber(view.to) ?? 9999].sort((a, b) => a - b);
  const isAllAhead = main.runs.every((run) => run.status === "projected");
  const hasProjections = view.projections === "1" || isAllAhead;
  return {
    places: loaded.map((place, i) => ({ ...place, colour: COLOURS[i] })),
    family: familiesOf(main).includes(view.source) ? view.source : null,
    indicator: (offered.find(({ id }) => id === view.indicator) ?? offered[0])?.id ?? "tfr",
    over: view.over,
    year: wholeNumber(view.year),
    offered,
    hasProjections,
    isShown: (row) =>
      (hasProjections || row.status !== "projected") && (row.is_cohort || (row.year >= from && row.year <= to)),
  };
}

function showControls(view, { places: [main, ...others], family, indicator, offered, hasProjections }) {
  const families = familiesOf(main);
  offer(
    byId("source"),
    families.length > 1 ? [["", "Best available"], ...families.map((id) => [id, titleOf(id)])] : [],
    family ?? "",
  );
  offer(
    byId("indicator"),
    offered.map(({ id, title }) => [id, title]),
    indicator,
  );
  byId("compare").disabled = others.length + 1 === MOST_PLACES;
  show(
    byId("compared"),
    others.map(({ key, name, colour }) =>
      html(
        "li",
        {},
        html(
          "button",
          {
            style: `border-left-color: ${colour}`,
            "aria-label": `Remove ${name}`,
            onclick: () => (
              go({ with: view.with.filter((other) => other !== key) }),
              byId("place-name").focus({ preventScroll: true })
            ),
          },
          `${name} ×`,
        ),
      ),
    ),
  );
  const runs = main.runs.filter((run) => run.indicator === indicator);
  const holding = families.filter((id) => runs.some((run) => familyOf(run.source) === id));
  const layable = holding.filter((id) => id !== family && (family || holding.length > 1));
  show(
    byId("overlays"),
    layable.length > 0 && [
      html("legend", {}, "Lay over it"),
      ...layable.map((id, i) =>
        html(
          "label",
          {},
          html("input", {
            id: `over-${i}`,
            type: "checkbox",
            checked: view.over.includes(id) ? "" : null,
            onchange: () => go({ over: toggled(view.over, id) }),
          }),
          titleOf(id),
        ),
      ),
    ],
  );
  byId("projections").checked = hasProjections;
  byId("projections").closest("label").hidden = !main.runs.some((run) => run.status === "projected");
  for (const end of ["from", "to"]) {
    byId(end).value = wholeNumber(view[end]) ?? "";
    byId(end).closest("label").hidden = indicators.get(indicator).is_cohort;
  }
}

function showOne(id, view, choice) {
  const [describe] = CHARTS[id];
  const chart = OF_ONE_PLACE.includes(id) ? describe(choice) : withPlacesLeftOut(id, describe, choice);
  showChart(id, withCautions(chart), view);
}

function showSchedules(view, choice) {
  showOne("schedules", view, choice);
  const years = scheduleYears(choice);
  if (!years) return;
  const year = choice.year ?? years.usual;
  Object.assign(byId("year"), { min: Math.min(years.low, year), max: Math.max(years.high, year), value: year });
  byId("year-typed").value = year;
  byId("year").closest(".slider").hidden = years.low === years.high;
}

const nameOf = ({ name }) => name;
const linkOf = ({ key, name }) => html("a", { href: linkTo(toPlace(key)) }, name);
const partsOf = ({ key }) => data.places.filter((place) => place.part_of === key);

// Each part with its own parts, as districts under their provinces.
const tree = (parts, above) =>
  parts.length > 0 &&
  html(
    "ul",
    {},
    parts.map((part) => html("li", {}, linkOf(part), !above.includes(part.key) && tree(partsOf(part), [...above, part.key]))),
  );

function showParts(place) {
  const [parts, members] = [partsOf(place), place.members.filter((key) => places.has(key))];
  const list = html("ul", {}, members.map((key) => html("li", {}, linkOf(places.get(key)))));
  show(
    byId("parts"),
    parts.length > 0 && [html("h3", {}, `Parts of ${place.name}`), tree(parts, [])],
    members.length > 0 && [html("h3", {}, `Members of ${place.name}`), list],
  );
}

export function showPlace(view, loaded, changed) {
  const choice = choiceOf(view, loaded);
  const [main, ...others] = choice.places;
  if (changed.every((name) => name === "year")) return showSchedules(view, choice);
  byId("place-name").textContent = main.name + (others.length ? ` compared with ${listed(others.map(nameOf))}` : "");
  const parent = places.get(main.part_of);
  show(byId("place-kind"), !others.length && (parent ? ["Part of ", linkOf(parent)] : described(main)));
  show(byId("tiles"), tiles(choice));
  showControls(view, choice);
  byId("place-controls").hidden = byId("trend-controls").hidden = !hasDetail(main);
  for (const id of Object.keys(CHARTS)) if (id !== "schedules") showOne(id, view, choice);
  showSchedules(view, choice);
  show(
    byId("missing-charts"),
    missingCharts(
      choice,
      Object.entries(CHARTS).filter(([id]) => byId(id).hidden),
    ),
  );
  showParts(main);
}

searchBox(byId("compare"), ({ key }) => {
  const view = currentView();
  if (!keysOf(view).includes(key)) go({ with: [...view.with, key] });
});
for (const name of ["source", "indicator", "from", "to"])
  byId(name).onchange = () => go({ [name]: byId(name).value || null });
byId("projections").onchange = () => go({ projections: byId("projections").checked ? "1" : null });
followYear("year", ({ value }) => value);
