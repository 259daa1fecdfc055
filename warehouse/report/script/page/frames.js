// Puts a chart into its frame on the page. A chart is an object with:
//   title, lead, notes, warnings   its words
//   legend                         entries for `swatch`, each with a label
//   sources                        what it is drawn from: rows with `source` and `vintage`
//   table                          its figures, for the page and for CSV
//   draw(width, height)            its SVG `nodes`, their `height`, and the `stops` of readout.js
import { swatch } from "drawing/legend.js";
import { FONT, label } from "drawing/style.js";
import { currentView, go, toggled } from "page/address.js";
import { byId, html, show, svg } from "page/dom.js";
import { FORMATS, download } from "page/downloads.js";
import { data, titleOf } from "page/data.js";
import { attachReadout } from "page/readout.js";
import { tableOfFigures } from "page/table.js";
import { shortList } from "page/words.js";

// Two charts of this width and height fit a sheet.
const ON_PAPER = [720, 270];

const shown = new Map();

function credit(rows) {
  if (data.simulated) return "SIMULATED DATA, not observed. Do not cite.";
  const dates = new Map();
  for (const { source, vintage } of rows) {
    if (!dates.has(source)) dates.set(source, new Set());
    for (const date of vintage?.split(" to ") ?? []) dates.get(source).add(date);
  }
  const named = [...dates].map(([source, known]) => {
    const sorted = [...known].sort();
    return `${titleOf(source)} (${known.size ? `vintage ${[...new Set([sorted[0], sorted.at(-1)])].join(" to ")}` : "undated"})`;
  });
  return `Source: ${named.join("; ")}. Computed by fertility ${data.version}.`;
}

function stamped(draw) {
  return (width, height) => {
    const plot = draw(width, height);
    const look = { "font-size": 36, opacity: 0.12, "text-anchor": "middle", "pointer-events": "none" };
    return { ...plot, nodes: [...plot.nodes, label("SIMULATED", width / 2, plot.height / 2, look)] };
  };
}

function drawPlot(frame, chart, [width, height] = [frame.clientWidth, frame.clientWidth > 700 ? 400 : 320]) {
  const plot = chart.draw(width, height);
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${plot.height}`, "font-family": FONT, "aria-hidden": true },
    plot.nodes,
  );
  const surface = frame.querySelector(".surface");
  surface.replaceChildren(picture);
  surface.setAttribute("aria-label", `Chart: ${chart.title}. The arrow keys read its values.`);
  attachReadout(frame.querySelector(".plot"), picture, plot);
}

// Without a chart the frame is hidden.
export function showChart(id, described, view) {
  const frame = byId(id);
  const part = (name) => frame.querySelector(`.${name}`);
  frame.hidden = !described;
  shown.delete(frame);
  if (!described) return;
  const chart = {
    warnings: [],
    ...described,
    notes: (described.notes ?? []).filter(Boolean),
    credit: credit(described.sources),
  };
  if (data.simulated) chart.draw = stamped(chart.draw);
  shown.set(frame, chart);
  part("title").textContent = chart.title;
  part("lead").textContent = chart.lead;
  part("credit").textContent = chart.credit;
  show(part("notes"), chart.notes.join("\n"));
  show(
    part("legend"),
    chart.legend.map((entry) => html("li", {}, swatch(entry), entry.label)),
  );
  show(
    part("warnings"),
    shortList(chart.warnings).map((warning) => html("li", {}, html("b", {}, "Caution: "), warning)),
  );
  const section = frame.closest("#rates")?.id;
  const hasTable = view.table.includes(id);
  show(part("figures"), hasTable && tableOfFigures(chart.title, chart.table));
  part("tabulate").setAttribute("aria-expanded", hasTable);
  part("tabulate").onclick = () => go({ table: toggled(currentView().table, id), section });
  for (const format of Object.keys(FORMATS)) part(format).onclick = () => download(chart, format);
  drawPlot(frame, chart);
}

function redraw(size) {
  for (const [frame, chart] of shown) if (frame.clientWidth) drawPlot(frame, chart, size);
}

// A phone's browser resizes the window as it scrolls, which must not wipe the value being read.
let windowWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== windowWidth) redraw();
  windowWidth = innerWidth;
});
addEventListener("beforeprint", () => redraw(ON_PAPER));
addEventListener("afterprint", () => redraw());
