// The section that compares crude and general rates within one source.
import { cRatio, constantC, coverage, distribution, ranks } from "charts/crude_rates.js";
import { go } from "page/address.js";
import { byId, html, offer, show } from "page/dom.js";
import { showChart } from "page/frames.js";
import { data, titleOf } from "page/data.js";
import { listed } from "page/words.js";
import { withCautions } from "views/cautions.js";

const CHARTS = { "cbr-distribution": distribution, ranks, "c-ratio": cRatio, "constant-c": constantC };

// A longer list of the places that are compared starts folded.
const MOST_NAMES = 60;

export function showRates(view) {
  const one = data.rates.find(({ source }) => source === view.rates) ?? data.rates[0];
  byId("rates").hidden = !one;
  if (!one) return;
  offer(
    byId("rates-source"),
    data.rates.map(({ source }) => [source, titleOf(source)]),
    one.source,
  );
  for (const [id, describe] of Object.entries(CHARTS)) showChart(id, withCautions(describe(one)), view);
  const fuller = data.rates.filter((other) => other.ranks).map(({ source }) => titleOf(source));
  show(
    byId("no-ranks"),
    !one.ranks &&
      `${titleOf(one.source)} has too few figures on women aged 15 to 49 to compare the two rates.` +
        (fuller.length ? ` They are compared under ${listed(fuller)}.` : ""),
  );
  show(
    byId("covered"),
    one.cases && [
      html("summary", {}, `What is compared: ${coverage(one)}`),
      html("p", {}, `${one.cases.names.join("; ")}. The results need not hold for other places.`),
    ],
  );
  byId("covered").open = one.cases?.names.length <= MOST_NAMES;
}

byId("rates-source").onchange = () => go({ rates: byId("rates-source").value, section: "rates" });
