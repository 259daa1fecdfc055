// A box that finds places as one types. Nothing is chosen until Enter or a click.
import { html, show } from "page/dom.js";
import { data, familiesOf, places, sourceOf } from "page/data.js";
import { listed } from "page/words.js";

const MOST_SHOWN = 12;
const KINDS = ["country", "part", "aggregate"];

// As `folded` in places.py, but word by word.
const wordsOf = (name) =>
  (
    name
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .toLowerCase()
      .replace(/[^a-z]/g, (letter) => data.plain_letters[letter] ?? letter)
      .match(/[\p{L}\p{N}]+/gu) ?? []
  )
    .filter((word) => word !== "the")
    .map((word) => (word === "saint" ? "st" : word));

let entries;

// Lower is better: the name itself, its start, the starts of its words, any part of it.
function closeness(typed, { text, words, joined }) {
  if (text === typed.text) return 0;
  if (typed.joined && joined === typed.joined) return 1;
  if (text.startsWith(typed.text) || (typed.joined && joined.startsWith(typed.joined))) return 2;
  if (typed.joined && typed.words.every((start) => words.some((word) => word.startsWith(start)))) return 3;
  return typed.text.length > 2 && text.includes(typed.text) ? 4 : Infinity;
}

// How many letters must be added, dropped or changed to make one text of the other.
function edits(one, other) {
  let above = Array.from({ length: other.length + 1 }, (_, j) => j);
  for (let i = 1; i <= one.length; i++) {
    const row = [i];
    for (let j = 1; j <= other.length; j++)
      row[j] = Math.min(above[j] + 1, row[j - 1] + 1, above[j - 1] + (one[i - 1] !== other[j - 1]));
    above = row;
  }
  return above.at(-1);
}

// A slip is forgiven in five letters, and two in seven.
function misspelling({ joined: typed }, { joined }) {
  const forgiven = typed.length < 5 ? 0 : typed.length < 7 ? 1 : 2;
  const slips = Math.abs(typed.length - joined.length) > forgiven ? Infinity : edits(typed, joined);
  return forgiven && slips <= forgiven ? slips : Infinity;
}

function spelling(name) {
  const words = wordsOf(name);
  return { text: name.trim().toLowerCase(), words, joined: words.join("") };
}

const ranked = (typed, distance) =>
  entries
    .map(({ place, names, parent }) => ({
      place,
      // The place that it lies in may have no figures, and then only its parts can be shown.
      rank: Math.min(...names.map((name, i) => distance(typed, name) + (i ? 0.5 : 0)), 5 + distance(typed, parent)),
    }))
    .filter(({ rank }) => rank < Infinity)
    .sort((a, b) => a.rank - b.rank || KINDS.indexOf(a.place.kind) - KINDS.indexOf(b.place.kind))
    .map(({ place }) => place);

function matches(text) {
  entries ??= data.places.map((place) => ({
    place,
    names: [place.name, ...place.names].map(spelling),
    parent: spelling(places.has(place.part_of) ? "" : (place.part_of ?? "")),
  }));
  const found = ranked(spelling(text), closeness);
  return found.length ? found : ranked(spelling(text), misspelling);
}

// What tells a place from others of its name.
export function described(place) {
  const sources = listed(familiesOf(place).map((id) => sourceOf(id).short));
  if (place.iso3) return [place.iso3, place.region].filter(Boolean).join(" · ");
  if (place.part_of) return `Part of ${places.get(place.part_of)?.name ?? place.part_of}`;
  return place.kind === "aggregate" ? `Group · ${sources}` : sources;
}

export function searchBox(input, choose) {
  const list = input.parentElement.querySelector("[role=listbox]");
  const answer = input.parentElement.querySelector("[role=status]");
  let found = [];
  let active = 0;

  function draw() {
    show(
      list,
      found.map((place, i) =>
        html(
          "li",
          {
            id: `${list.id}-${i}`,
            role: "option",
            "aria-selected": i === active,
            onclick: () => take(place),
          },
          html("span", {}, place.name),
          " ",
          html("small", {}, described(place)),
        ),
      ),
    );
    input.setAttribute("aria-expanded", found.length > 0);
    if (found.length) input.setAttribute("aria-activedescendant", `${list.id}-${active}`);
    else input.removeAttribute("aria-activedescendant");
    list.children[active]?.scrollIntoView({ block: "nearest" });
  }

  function search(text) {
    [found, active] = [text.trim() ? matches(text).slice(0, MOST_SHOWN) : [], 0];
    answer.textContent = text.trim() && !found.length ? `No place in this report is called “${text.trim()}”.` : "";
    draw();
  }

  function take(place) {
    input.value = "";
    search("");
    choose(place);
  }

  input.oninput = input.onfocus = () => search(input.value);
  input.onblur = () => search("");
  list.onmousedown = (event) => event.preventDefault();
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") search("");
    if (!found.length || event.isComposing) return;
    if (event.key === "Enter") take(found[active]);
    if (step) {
      event.preventDefault();
      active = (active + step + found.length) % found.length;
      draw();
    }
  };
}
