// Makes outlines.json from Natural Earth's countries, which are in the public domain. In this folder:
//   npm install --no-save world-atlas@2 topojson-client topojson-simplify d3-geo && node make_outlines.mjs
import { readFileSync, writeFileSync } from "node:fs";
import { geoArea, geoCentroid, geoDistance, geoEqualEarth, geoPath } from "d3-geo";
import { merge } from "topojson-client";
import { presimplify, simplify, sphericalTriangleArea } from "topojson-simplify";

const WIDTH = 2000;
// A country below this area, in steradians, is too small to point at and gets a dot. Cyprus is just above it.
const SMALLEST = 2e-4;
// The providers count these within another country, or under a code that is not ISO's.
const CODES = { Somaliland: "706", "N. Cyprus": "196", Kosovo: "XKX" };
// Land that Natural Earth draws with one country and the UN counts elsewhere: from, to, and a point within it.
const MOVED = [
  ["250", "254", [-53, 4]],
  ["250", "312", [-61.5, 16.2]],
  ["250", "474", [-61, 14.6]],
  ["250", "638", [55.5, -21.1]],
  ["250", "175", [45.1, -12.8]],
  ["528", "535", [-68.3, 12.2]],
  ["643", "804", [34.2, 45.2]],
];

const atlas = (scale) => JSON.parse(readFileSync(`node_modules/world-atlas/countries-${scale}.json`));

// The polygons of each country, by its numeric ISO code. Antarctica has no births.
function polygons(topology) {
  const found = {};
  for (const { id, type, arcs, properties } of topology.objects.countries.geometries) {
    const code = CODES[properties.name] ?? id;
    if (!code || code === "010") continue;
    for (const one of type === "Polygon" ? [arcs] : arcs) {
      const polygon = { type: "Polygon", arcs: one };
      const centre = geoCentroid(merge(topology, [polygon]));
      const moved = MOVED.find(([from, , point]) => from === code && geoDistance(point, centre) < 0.015);
      (found[moved?.[1] ?? code] ??= []).push(polygon);
    }
  }
  return found;
}

const full = atlas("50m");
const simple = simplify(presimplify(full, sphericalTriangleArea), 1.2e-5);
const countries = polygons(full);
const land = merge(full, Object.values(countries).flat());
const projection = geoEqualEarth()
  .rotate([-11, 0])
  .fitWidth(WIDTH - 20, land);
projection.translate(projection.translate().map((at) => at + 10));

function outline(parts) {
  const shape = merge(simple, parts);
  // Simplifying can turn a tiny ring inside out, and it would then cover the globe.
  shape.coordinates = shape.coordinates.filter(([ring]) => geoArea({ type: "Polygon", coordinates: [ring] }) < 1);
  const rings = [];
  const add = (x, y) => rings.at(-1).push([Math.round(x), Math.round(y)]);
  geoPath(projection, { moveTo: (x, y) => (rings.push([]), add(x, y)), lineTo: add, closePath() {} })(shape);
  return rings
    .map(([first, ...rest]) => {
      const steps = rest.map(([x, y], i) => [x - (rest[i - 1] ?? first)[0], y - (rest[i - 1] ?? first)[1]]);
      const moves = steps.filter(([x, y]) => x || y).flat();
      return moves.length < 4 ? "" : `M${first.join(" ")}l${moves.join(" ").replaceAll(" -", "-")}z`;
    })
    .join("");
}

function dot(topology, parts) {
  const [largest] = parts.map((part) => merge(topology, [part])).sort((a, b) => geoArea(b) - geoArea(a));
  return projection(geoCentroid(largest)).map(Math.round);
}

const shapes = {};
const finest = atlas("10m");
for (const [code, parts] of Object.entries(polygons(finest))) {
  const isLarge = countries[code] && geoArea(merge(full, countries[code])) >= SMALLEST;
  shapes[code] = isLarge ? outline(countries[code]) : dot(finest, parts);
}
const credit = "Natural Earth 4.1.0 (public domain), from the package world-atlas; Equal Earth projection";
const height = Math.ceil(geoPath(projection).bounds(land)[1][1]) + 10;
writeFileSync(
  "outlines.json",
  `${JSON.stringify({ credit, width: WIDTH, height, shapes }).replaceAll(/("\w{3}":)/g, "\n$1")}\n`,
);
