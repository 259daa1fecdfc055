// The opening view: one indicator across a list of places, as a map or bars and as a table.
import { isOnMap, map, originOf, ranking, whenOf } from "charts/places.js";
import { extent } from "drawing/axes.js";
import { currentView, followYear, go, linkTo, toPlace, wholeNumber } from "page/address.js";
import { byId, html, offer, show } from "page/dom.js";
import { showChart } from "page/frames.js";
import { data, detailed, hasDetail, indicators, places, seriesOf } from "page/data.js";
import { amount, counted } from "page/words.js";
import { withCautions } from "views/cautions.js";
import { newest } from "views/tiles.js";

const listOf = (view) => data.lists.find(({ id }) => id === view.list) ?? data.lists[0];
const membersOf = (list) => data.places.filter((place) => place.list === list?.id);

// Only the newest figures are at hand until a year is chosen.
export function loadOverview(view) {
  const members = membersOf(listOf(view));
  return wholeNumber(view.at) && members.every(hasDetail) ? Promise.all(members.map(detailed)) : members;
}

// The names from a place's outermost parent in its list down to its own.
function pathOf(place) {
  const path = [];
  for (let one = place; one?.list === place.list && !path.includes(one); one = places.get(one.part_of)) path.unshift(one);
  return path.map(({ name }) => name);
}

function columnsOf(list, measure, rows) {
  const within = ({ place }) => place.region ?? places.get(place.part_of)?.name ?? place.part_of;
  return [
    { id: "name", title: list.noun, sortBy: (row) => pathOf(row.place).join("\t") },
    rows.some(within) && {
      id: "region",
      title: list.id === "countries" ? "Region" : "Part of",
      kind: "wide-only",
      sortBy: within,
      text: within,
    },
    {
      id: "value",
      title: measure.title,
      kind: "n",
      sortBy: (row) => row.value,
      text: (row) => row.value != null && amount(measure, row),
    },
    {
      id: "year",
      title: measure.is_cohort ? "Women" : "Year",
      sortBy: (row) => row.year,
      text: (row) => row.year && whenOf(measure, row),
    },
    {
      id: "source",
      title: "Source",
      sortBy: (row) => row.source && originOf(row),
      text: (row) => row.source && originOf(row),
    },
  ].filter(Boolean);
}

const collator = new Intl.Collator("en", { numeric: true });

function sortingOf(columns, sort) {
  const by = columns.find(({ id }) => id === sort?.replace("-", "")) ?? columns[0];
  return { by, sign: sort === `-${by.id}` ? -1 : 1 };
}

function sorted(rows, { by, sign }) {
  // A place without the figure comes last, whichever way the rest are sorted.
  const order = (a, b) =>
    a == null || b == null
      ? (a == null) - (b == null)
      : sign * (typeof a === "number" ? a - b : collator.compare(a, b));
  return [...rows].sort((a, b) => order(by.sortBy(a), by.sortBy(b)));
}

function sortableTable(columns, rows, { by, sign }) {
  // Sorted by name, districts stand under their provinces.
  const indent = ({ place }) => (by === columns[0] && sign > 0 ? `padding-left: ${1.25 * (pathOf(place).length - 1)}rem` : null);
  const heading = (column) =>
    html(
      "th",
      {
        scope: "col",
        class: column.kind,
        "aria-sort": column === by ? (sign > 0 ? "ascending" : "descending") : null,
      },
      html(
        "button",
        {
          id: `sort-${column.id}`,
          onclick: () => go({ sort: column === by && sign > 0 ? `-${column.id}` : column.id }),
        },
        column.title,
      ),
    );
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, columns.map(heading))),
    html(
      "tbody",
      {},
      rows.map((row) =>
        html(
          "tr",
          {},
          html("th", { scope: "row", style: indent(row) }, html("a", { href: linkTo(toPlace(row.place.key)) }, row.place.name)),
          columns.slice(1).map(({ kind, text }) => html("td", { class: kind }, text(row) || "–")),
        ),
      ),
    ),
  );
}

// The slider's last step stands for each place's newest figure.
function showSlider(list, measure, members, year) {
  const { low, high } = extent(list.years[measure.id] ?? []);
  Object.assign(byId("at"), { min: low, max: high + 1, value: year ?? high + 1 });
  byId("at").setAttribute("aria-valuetext", year ?? "Newest");
  byId("at-typed").value = year ?? "";
  byId("at").closest(".slider").hidden = !(low < high) || !members.every(hasDetail);
}

export function showOverview(view, members) {
  const list = listOf(view);
  byId("overview").hidden = !list;
  if (!list) return;
  const offered = data.indicators.filter(({ id }) => id in list.years);
  const measure = offered.find(({ id }) => id === view.indicator) ?? offered[0] ?? data.indicators[0];
  const year = members[0].runs ? wholeNumber(view.at) : null;
  const figure = (place) =>
    year
      ? seriesOf(place, measure.id).find((row) => year >= row.year && year < row.year + row.width)
      : newest(place, measure.id);
  const unsorted = members.map((place) => ({ ...figure(place), place }));
  const columns = columnsOf(list, measure, unsorted);
  const sorting = sortingOf(columns, view.sort);
  const rows = sorted(unsorted, sorting);
  const known = rows.filter((row) => row.value != null);
  byId("overview-name").textContent = list.title;
  offer(
    byId("list"),
    data.lists.map(({ id, title }) => [id, title]),
    list.id,
  );
  offer(
    byId("mapped"),
    offered.map(({ id, title }) => [id, title]),
    measure.id,
  );
  showSlider(list, measure, members, year);
  const describe = list.id === "countries" && known.some((row) => isOnMap(row.place)) ? map : ranking;
  showChart("map", known.length ? withCautions(describe(measure, known, year)) : null, view);
  show(
    byId("no-map"),
    !known.length &&
      (year ? `No place has this figure for ${year}.` : "These places have projections only. Open one to see them."),
  );
  byId("all-name").textContent = `${measure.title}: ${counted(rows.length, list.noun.toLowerCase(), list.plural)}`;
  show(byId("all"), sortableTable(columns, rows, sorting));
}

byId("list").onchange = () => go({ list: byId("list").value });
byId("mapped").onchange = () => {
  const [{ indicator: before, at }, indicator] = [currentView(), byId("mapped").value];
  // A calendar year means nothing as a year of birth.
  const isAlike = indicators.get(indicator).is_cohort === (indicators.get(before)?.is_cohort ?? false);
  go({ indicator, at: isAlike ? at : null });
};
followYear("at", ({ value, max }) => (value === max ? null : value));
