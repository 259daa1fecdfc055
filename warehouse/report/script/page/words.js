// Numbers, periods and lists as the page writes them.
import { sourceOf } from "page/data.js";

const formats = new Map();

function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en", options));
  return formats.get(key).format(value).replace("-", "−");
}

export const fixed = (value, digits = 0) =>
  formatted(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });
export const signed = (value, digits) => (value > 0 ? "+" : "") + fixed(value, digits);
// Millions are abbreviated, and so is any number on an axis that reaches them.
export const brief = (value, largest = value) =>
  formatted(value, { maximumSignificantDigits: 4, notation: largest >= 1e6 ? "compact" : "standard" });
export const spelledOut = (value) =>
  formatted(value, {
    maximumSignificantDigits: 4,
    notation: value >= 1e6 ? "compact" : "standard",
    compactDisplay: "long",
  });

export const span = (first, last) => (first === last ? `${first}` : `${first}–${last}`);
// The UN's five-year periods run from July to July.
export const period = (year, width = 1) => span(year, width > 1 ? year + width : year);
export const listed = (words) => new Intl.ListFormat("en-GB").format(words);
export const counted = (number, one, many = `${one}s`) => `${fixed(number)} ${number === 1 ? one : many}`;
export const capital = (text) => text[0].toUpperCase() + text.slice(1);

// The first few of a chart's cautions. Its CSV file has them all.
const MOST_CAUTIONS = 3;
export function shortList(cautions) {
  const rest = cautions.length - MOST_CAUTIONS;
  return rest > 1 ? [...cautions.slice(0, MOST_CAUTIONS), `${rest} more are in the chart's CSV file.`] : cautions;
}

const STATUSES = { estimated: "estimate", provisional: "provisional", projected: "projection", forecast: "forecast" };
export const statusWord = (status) => STATUSES[status] ?? "";

// A number of people that nobody counted.
export const isRough = (measure, { status, source }) =>
  measure.is_count && status !== "observed" && (status !== "provisional" || sourceOf(source).is_estimate);
export const digitsOf = (measure, { source }) => sourceOf(source).digits[measure.id] ?? measure.digits;
export const amount = (measure, row) => (isRough(measure, row) ? "about " : "") + fixed(row.value, digitsOf(measure, row));
