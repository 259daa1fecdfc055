// The view, which lives in the address after the #, so that a reload, a link and the back button all restore it.
import { byId } from "page/dom.js";
import { keepPosition } from "page/scrolling.js";

const LISTS = ["with", "over", "table"];
const SINGLE = [
  "place",
  "indicator",
  "source",
  "from",
  "to",
  "projections",
  "year",
  "list",
  "at",
  "sort",
  "rates",
  "section",
];

export function currentView() {
  const given = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries([
    ...SINGLE.map((name) => [name, given.get(name)]),
    ...LISTS.map((name) => [name, [...new Set(given.getAll(name))]]),
  ]);
}

function addressOf(view) {
  const pairs = [...SINGLE, ...LISTS].flatMap((name) => [view[name] ?? []].flat().map((value) => [name, value]));
  return `#${new URLSearchParams(pairs)}`;
}

export const linkTo = (changes) => addressOf({ ...currentView(), section: null, ...changes });
// What was chosen for one place would act unseen on the next, so it stays behind.
const OF_A_PLACE = { with: [], over: [], table: [], source: null, from: null, to: null, projections: null, year: null };
export const toPlace = (place) => ({ ...OF_A_PLACE, place });
export const wholeNumber = (text) => (/^\d{1,4}$/.test(text ?? "") ? Number(text) : null);
export const toggled = (list, item) => (list.includes(item) ? list.filter((other) => other !== item) : [...list, item]);

let listener;
let lastMoved;

// `draw` is given the view, and whether a link or the history led to it rather than a control of the page.
export function onView(draw) {
  listener = draw;
  addEventListener("hashchange", () => {
    lastMoved = null;
    draw(currentView(), true);
  });
  return draw(currentView(), true);
}

export function go(changes) {
  lastMoved = null;
  keepPosition();
  history.pushState(null, "", linkTo(changes));
  listener(currentView());
}

// A year is typed, or follows a slider as it is dragged. The back button undoes its whole move in one step.
export function followYear(name, valueOf) {
  const [slider, typed] = [byId(name), byId(`${name}-typed`)];
  slider.oninput = () => listener({ ...currentView(), [name]: valueOf(slider) });
  slider.onchange = () => {
    keepPosition();
    history[lastMoved === name ? "replaceState" : "pushState"](null, "", linkTo({ [name]: valueOf(slider) }));
    lastMoved = name;
    listener(currentView());
  };
  typed.onchange = () => go({ [name]: typed.value || null });
}
