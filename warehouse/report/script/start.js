// Draws the view that the address names, now and whenever it changes.
import { go, linkTo, onView, toPlace } from "page/address.js";
import { byId, show } from "page/dom.js";
import { places } from "page/data.js";
import { keepPosition, restorePosition } from "page/scrolling.js";
import { searchBox } from "page/search.js";
import { loadOverview, showOverview } from "views/overview.js";
import { loadPlaces, showPlace } from "views/place.js";
import { showRates } from "views/rates.js";

const main = document.querySelector("main");
const title = document.title;
let wanted;
let drawn;

function navigate(view, changed, place, isByLink) {
  for (const link of document.querySelectorAll("nav a")) {
    const { section } = link.dataset;
    link.href = linkTo(section === "data" ? { section } : { ...toPlace(null), section });
  }
  if (isByLink && restorePosition()) return;
  const target = ["rates", "data"].includes(view.section) ? view.section : place ? "place" : "overview";
  if ((drawn && changed.includes("place")) || (isByLink && view.section)) {
    byId(target).querySelector("h2").focus({ preventScroll: true });
    if (target === view.section && target !== "overview") byId(target).scrollIntoView();
    else scrollTo(0, 0);
  }
}

async function draw(view, isByLink = false) {
  wanted = view;
  main.setAttribute("aria-busy", true);
  const place = places.get(view.place);
  const loaded = await (place ? loadPlaces(view) : loadOverview(view));
  if (view !== wanted) return;
  const changed = Object.keys(view).filter(
    (name) => !drawn || JSON.stringify(view[name]) !== JSON.stringify(drawn[name]),
  );
  const focused = document.activeElement.id;
  document.title = place ? `${place.name} – ${title}` : title;
  show(
    byId("status"),
    view.place && !place && `This report has no place with the code “${view.place}”. Try the search.`,
  );
  byId("place").hidden = !place;
  if (place) {
    byId("overview").hidden = byId("rates").hidden = true;
    showPlace(view, loaded, changed);
  } else {
    showOverview(view, loaded);
    if (changed.includes("sort")) byId("all").scrollTop = 0;
    if (changed.some((name) => ["place", "rates", "table"].includes(name))) showRates(view);
  }
  if (focused && document.activeElement === document.body) byId(focused)?.focus({ preventScroll: true });
  navigate(view, changed, place, isByLink);
  drawn = view;
  main.setAttribute("aria-busy", false);
  if (!history.state) keepPosition();
}

// Paper cannot unfold anything.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open], .screen-only)")];
  for (const details of folded) details.open = true;
});
addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));

// A link to the address that is open already fires no event.
for (const link of document.querySelectorAll("nav a")) {
  link.onclick = () => void (link.hash === location.hash && byId(link.dataset.section).scrollIntoView());
}

searchBox(byId("search"), ({ key }) => go(toPlace(key)));
onView(draw);
