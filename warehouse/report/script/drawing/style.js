// Colours and type. They are written into each SVG, so that a saved chart looks as it did on the page.
import { html, svg } from "page/dom.js";

// Okabe and Ito's colours, which the colour-blind can tell apart.
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
export const [INK, MUTED, GREY, GRID, NO_DATA] = ["#1b2733", "#55626e", "#7b8792", "#e3e8ec", "#d9dcdf"];
// From light to dark, so that the order survives a black-and-white printer.
export const SHADES = [
  "#fbf7d5",
  "#dcedbd",
  "#aedab8",
  "#77c2bc",
  "#45a5c0",
  "#2783b6",
  "#225ea1",
  "#203c82",
  "#131f52",
];
export const FONT = '"Helvetica Neue", Arial, "Liberation Sans", sans-serif';
export const DASHES = { projected: "7 4", forecast: "2 3", reference: "3 3" };

export const label = (text, x, y, attributes = {}) =>
  svg("text", { x, y, "font-size": 12, fill: INK, ...attributes }, text);

const ruler = html("canvas").getContext("2d");

export function textWidth(text, size = 12, weight = 400) {
  ruler.font = `${weight} ${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

export function shortened(text, width) {
  let letters = [...text];
  while (letters.length > 2 && textWidth(letters.join("")) > width) letters = [...letters.slice(0, -2), "…"];
  return letters.join("");
}

export function wrapped(text, width, size, weight) {
  const lines = [];
  for (const word of text.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && textWidth(longer, size, weight) <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}
