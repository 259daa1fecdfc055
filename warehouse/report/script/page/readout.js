// Reading a chart's values with a mouse, a finger or the keyboard.
// A plot lists its `stops`. Each has a position, `read()` for its words, and may have `href` to open.
import { swatch } from "drawing/legend.js";
import { html, show, svg } from "page/dom.js";

const KEYS = {
  ArrowRight: 1,
  ArrowUp: 1,
  ArrowLeft: -1,
  ArrowDown: -1,
  PageUp: 10,
  PageDown: -10,
  End: 1e9,
  Home: -1e9,
};

function closest(stops, distance) {
  const distances = stops.map(distance);
  return distances.reduce((best, one, i) => (one < distances[best] ? i : best), 0);
}

export function attachReadout(box, picture, plot) {
  const { stops, by = "x" } = plot;
  const [surface, panel, words, open] = [".surface", ".readout", ".words", ".open"].map((part) =>
    box.querySelector(part),
  );
  const cursor = picture.appendChild(svg("g", { class: "cursor", "pointer-events": "none" }));
  let at = null;

  function read(index) {
    at = index == null ? null : Math.max(0, Math.min(stops.length - 1, index));
    panel.classList.toggle("shown", at != null);
    const stop = stops[at];
    const { heading, lines = [], marks = [] } = stop?.read() ?? {};
    cursor.replaceChildren(...marks);
    words.replaceChildren(
      ...(stop ? [html("b", {}, heading)] : []),
      ...lines.map(({ text, value, ...style }) =>
        html("div", {}, style.colour && swatch(style), html("span", {}, text && `${text}: `, value)),
      ),
    );
    show(open, stop?.href && html("a", { href: stop.href }, "Open"));
    if (!stop) return;
    const scale = picture.getBoundingClientRect().width / picture.viewBox.baseVal.width;
    const [x, width] = [stop.x * scale, panel.offsetWidth];
    const left = x + 16 + width < box.clientWidth ? x + 16 : Math.max(0, x - 16 - width);
    panel.style.setProperty("--left", `${left}px`);
    panel.style.setProperty("--top", `${by === "x" ? 20 : Math.max(0, stop.y * scale - panel.offsetHeight / 2)}px`);
  }

  function under(event) {
    if (event.target.dataset.stop) return Number(event.target.dataset.stop);
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
    const distance = (stop) => Math.hypot(by === "y" ? 0 : stop.x - x, by === "x" ? 0 : stop.y - y);
    const index = closest(stops, distance);
    return distance(stops[index]) > (plot.reach ?? Infinity) ? null : index;
  }

  function step(steps, isSideways) {
    if (at == null) return read(steps === KEYS.Home || by === "y" ? 0 : stops.length - 1);
    if (by !== "grid" || !isSideways) return read(at + steps);
    const { x, y } = stops[at];
    const next = closest(stops, (stop) =>
      (stop.x - x) * steps > 0 ? 1e4 * Math.abs(stop.x - x) + Math.abs(stop.y - y) : Infinity,
    );
    return read((stops[next].x - x) * steps > 0 ? next : at);
  }

  surface.onpointerdown = surface.onpointermove = (event) => {
    read(under(event));
    surface.style.cursor = stops[at]?.href ? "pointer" : "";
  };
  // A finger gets the link in the panel instead, since its first touch only asks for the value.
  surface.onpointerup = (event) => {
    if (event.pointerType === "mouse" && event.button === 0 && stops[at]?.href) location.hash = stops[at].href;
  };
  box.onpointerleave = (event) => event.pointerType === "mouse" && read(null);
  surface.onfocus = () => at == null && step(0);
  surface.onblur = (event) => event.relatedTarget && !box.contains(event.relatedTarget) && read(null);
  surface.onkeydown = (event) => {
    if (event.key === "Escape") read(null);
    if (event.key === "Enter" && stops[at]?.href) location.hash = stops[at].href;
    if (!(event.key in KEYS) || event.altKey || event.metaKey) return;
    event.preventDefault();
    const isDownwards = by === "y" && /Up|Down/.test(event.key);
    step(isDownwards ? -KEYS[event.key] : KEYS[event.key], /Left|Right/.test(event.key));
  };
  for (const button of box.querySelectorAll("[data-step]"))
    button.onclick = () => step(Number(button.dataset.step), true);
  read(null);
}
