// A chart as a file of its own: SVG, PNG or CSV.
import { swatch } from "drawing/legend.js";
import { FONT, INK, MUTED, label, textWidth, wrapped } from "drawing/style.js";
import { html, svg } from "page/dom.js";
import { data } from "page/data.js";
import { shortList } from "page/words.js";

const WIDTH = 900;
const MARGIN = 28;
const INNER = WIDTH - 2 * MARGIN;
const LONGEST_CELL = 32_767; // in Excel

// The chart with its title, legend, warnings, sources and vintages.
function picture(chart) {
  const parts = [];
  let y = MARGIN - 8;
  function paragraph(text, size, fill, weight = 400) {
    for (const line of wrapped(text, INNER, size, weight)) {
      parts.push(label(line, MARGIN, (y += 1.35 * size), { "font-size": size, "font-weight": weight, fill }));
    }
    y += 6;
  }
  paragraph(chart.title, 22, INK, 700);
  paragraph(chart.lead, 14, MUTED);
  let x = Infinity;
  for (const entry of chart.legend) {
    const width = 46 + textWidth(entry.label, 13);
    if (x + width > WIDTH - MARGIN) [x, y] = [MARGIN, y + 20];
    parts.push(
      svg("g", { transform: `translate(${x} ${y - 11})` }, swatch(entry)),
      label(entry.label, x + 30, y, { "font-size": 13 }),
    );
    x += width;
  }
  const plot = chart.draw(INNER, 440);
  parts.push(svg("g", { transform: `translate(${MARGIN} ${y + 14})` }, plot.nodes));
  y += plot.height + 18;
  const cautions = shortList(chart.warnings).map((warning) => `Caution: ${warning}`);
  for (const text of [...cautions, ...chart.notes, chart.credit]) paragraph(text, 12, MUTED);
  const height = Math.ceil(y + MARGIN - 8);
  const whole = svg(
    "svg",
    { width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}`, "font-family": FONT },
    svg("title", {}, chart.title),
    svg("rect", { width: WIDTH, height, fill: "#fff" }),
    parts,
  );
  // XML has no way to write most control characters.
  const text = new XMLSerializer().serializeToString(whole).replace(/[\0-\b\v\f\x0e-\x1f]/g, " ");
  return new Blob([text], { type: "image/svg+xml" });
}

async function png(chart) {
  const image = html("img", { src: URL.createObjectURL(picture(chart)) });
  await image.decode();
  const canvas = html("canvas", { width: 2 * image.width, height: 2 * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

// Text that a spreadsheet would take for a formula goes behind an apostrophe, as in `fertility export`.
function field(value) {
  if (typeof value !== "string") return value ?? "";
  const text = new RegExp(data.formula_start).test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// What stands under the chart goes into every row, so that it outlives sorting and filtering.
function csv({ table: { columns, rows }, warnings, notes, credit }) {
  const words = [
    ["Cautions", warnings.join(" ").slice(0, LONGEST_CELL)],
    ["Notes", notes.join(" ")],
    data.simulated ? ["Data status", "SIMULATED"] : ["Credit", credit],
  ].filter(([, text]) => text);
  const lines = [
    [...columns.map(({ title }) => title), ...words.map(([title]) => title)],
    ...rows.map((row) => [...row, ...words.map(([, text]) => text)]),
  ];
  // Without the byte order mark Excel garbles accents.
  return new Blob(["\ufeff", ...lines.map((line) => `${line.map(field).join(",")}\r\n`)], { type: "text/csv" });
}

export const FORMATS = { png, svg: picture, csv };

export async function download(chart, format) {
  const name = (chart.title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).join("-").slice(0, 80);
  const href = URL.createObjectURL(await FORMATS[format](chart));
  html("a", { href, download: `${data.simulated ? "simulated-" : ""}${name}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
