// Where the reader was in each entry of the history. The browser cannot return there by itself, since it tries before
// the charts are drawn.
import { byId } from "page/dom.js";

// Safari limits how often the history may be written.
const PAUSE_MS = 200;
let waiting;

history.scrollRestoration = "manual";

export function keepPosition() {
  clearTimeout(waiting);
  if (document.querySelector("main").getAttribute("aria-busy") === "true") return;
  history.replaceState({ page: scrollY, table: byId("all").scrollTop }, "");
}

// False in an entry that the reader has not been to.
export function restorePosition() {
  if (!history.state) return false;
  scrollTo(0, history.state.page);
  byId("all").scrollTop = history.state.table;
  return true;
}

function keepPositionSoon() {
  clearTimeout(waiting);
  waiting = setTimeout(keepPosition, PAUSE_MS);
}

addEventListener("scroll", keepPositionSoon, true);
addEventListener("popstate", () => clearTimeout(waiting));
for (const leaving of ["pointerup", "keydown", "beforeunload"]) addEventListener(leaving, keepPosition, true);
