// A chart's figures as a table. A column has a `title`, and `digits` if it holds amounts.
import { html } from "page/dom.js";
import { fixed } from "page/words.js";

// More columns than these do not fit a phone, where each row then becomes a card.
const MOST_COLUMNS = 4;

// Words that stay the same for so many rows on average, such as a source's name, head their rows instead.
const SHORTEST_RUN = 6;

export function tableOfFigures(title, { columns, rows }) {
  const changes = (i) => rows.filter((row, r) => r && row[i] !== rows[r - 1][i]).length;
  const all = columns.map((column, i) => ({ ...column, i }));
  const heading = all.filter(
    ({ digits, i }) =>
      digits == null && rows.length > 1 && (!changes(i) || (changes(i) + 1) * SHORTEST_RUN <= rows.length),
  );
  const shown = all.filter((column) => !heading.includes(column));
  const align = ({ digits }) => (digits == null ? null : "n");
  const cell = (value, { digits }) => (value == null ? "–" : digits == null ? `${value}` : fixed(value, digits));
  const table = html(
    "table",
    { class: shown.length > MOST_COLUMNS ? "cards" : null },
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        shown.map((column) => html("th", { scope: "col", class: align(column) }, column.title)),
      ),
    ),
  );
  let last;
  for (const row of rows) {
    const words = heading
      .filter(({ i }) => row[i] != null)
      .map((column) => `${column.title}: ${row[column.i]}`)
      .join(" · ");
    if (words !== last)
      table.append(
        html("tbody", {}, words && html("tr", {}, html("th", { scope: "rowgroup", colspan: shown.length }, words))),
      );
    last = words;
    table.lastChild.append(
      html(
        "tr",
        {},
        shown.map((column) =>
          html("td", { class: align(column), "data-title": column.title }, cell(row[column.i], column)),
        ),
      ),
    );
  }
  return html("div", { class: "table tall", tabindex: 0, role: "region", "aria-label": `Figures of ${title}` }, table);
}
