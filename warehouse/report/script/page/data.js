// The figures that are packed into the page. A place's own series are unpacked when it is first shown.
import { byId } from "page/dom.js";

function unpacked(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

export const data = await unpacked(byId("packed-index").textContent);
export const places = new Map(data.places.map((place) => [place.key, place]));
export const indicators = new Map(data.indicators.map((indicator) => [indicator.id, indicator]));

const packs = byId("packed-places").textContent.split(",");
const details = new Map();

export const hasDetail = (place) => place.pack != null;

export async function detailed(place) {
  const nothing = { runs: [], newest: [], tables: {}, credits: {}, warnings: [] };
  if (!details.has(place)) details.set(place, hasDetail(place) ? unpacked(packs[place.pack]) : nothing);
  return { ...place, ...(await details.get(place)) };
}

export const sourceOf = (id) => data.sources.find((source) => source.id === id);
export const titleOf = (id) => sourceOf(id)?.title ?? id;
// A projection is chosen along with the estimates that it continues.
export const familyOf = (id) => sourceOf(id).continues ?? id;
export const familiesOf = (place) => [...new Set(place.sources.map(familyOf))];

// A figure of a year. One of a five-year period stands at its middle year.
export function dated(row) {
  const width = row.is_cohort ? 1 : sourceOf(row.source).year_width;
  return { ...row, x: row.year + Math.floor(width / 2), width };
}

// An indicator's figures in the order of time: the best of each year, or those of one source and its projection.
export function seriesOf(place, id, family = null) {
  const rows = place.runs
    .filter((run) => run.indicator === id && (family ? familyOf(run.source) === family : run.is_best))
    .flatMap(({ first, step, values, source, status, vintage, is_break }) => {
      const shared = { source, status, vintage, is_break: is_break && !family, is_cohort: indicators.get(id)?.is_cohort };
      return values.map((value, i) => dated({ ...shared, year: first + i * step, value }));
    })
    .sort((a, b) => a.x - b.x);
  const lastKnown = rows.findLast((row) => row.status !== "projected")?.x ?? -Infinity;
  return rows.filter((row) => row.status !== "projected" || row.x > lastKnown);
}

export const rowsOf = (columns) =>
  Object.values(columns)[0].map((_, i) =>
    Object.fromEntries(Object.keys(columns).map((name) => [name, columns[name][i]])),
  );

// The sources that hold one of a place's other tables, best first.
export const holders = (place, table, family = null) =>
  place.sources.filter((source) => place.tables[table]?.[source] && (!family || familyOf(source) === family));

export function statusOf(source) {
  const { is_projection, is_estimate } = sourceOf(source);
  return is_projection ? "projected" : is_estimate ? "estimated" : "observed";
}

export function tableOf(place, table, source) {
  const status = statusOf(source);
  const columns = place.tables[table]?.[source];
  return columns
    ? rowsOf(columns).map((row) => ({ source, status, vintage: place.credits[source]?.vintage, ...row }))
    : [];
}
