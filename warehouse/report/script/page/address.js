// The view, which lives in the address after the #, so that a reload, a link and the back button all restore it.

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
export const wholeNumber = (text) => (/^\d{1,4}$/.test(text ?? "") ? Number(text) : null);
export const toggled = (list, item) => (list.includes(item) ? list.filter((other) => other !== item) : [...list, item]);

let listener;
let lastMoved;

export function onView(draw) {
  listener = draw;
  addEventListener("hashchange", () => {
    lastMoved = null;
    draw(currentView());
  });
  return draw(currentView());
}

export function go(changes) {
  lastMoved = null;
  history.pushState(null, "", linkTo(changes));
  listener(currentView());
}

// The view follows a slider as it is dragged, and the back button undoes its whole move in one step.
export function follow(slider, name, valueOf) {
  slider.oninput = () => listener({ ...currentView(), [name]: valueOf() });
  slider.onchange = () => {
    history[lastMoved === name ? "replaceState" : "pushState"](null, "", linkTo({ [name]: valueOf() }));
    lastMoved = name;
    listener(currentView());
  };
}
