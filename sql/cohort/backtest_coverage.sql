WITH errors AS (
    SELECT
        cases.source,
        cases.country,
        cases.last_age,
        tfr,
        CASE WHEN tfr < 1.5 THEN 0 WHEN tfr < 2.1 THEN 1.5 WHEN tfr < 3.5 THEN 2.1 WHEN tfr < 5 THEN 3.5 ELSE 5 END::DOUBLE
            AS tfr_from,
        'damped_trend' AS method,
        cases.damped_trend_error AS error,
        cases.damped_trend_scale AS scale
    FROM cohort.backtest_case AS cases
    JOIN core.country AS places USING (source, country)
    -- Rates that add up to a published TFR of 1.5 may miss it in the last binary digit.
    JOIN (SELECT source, country, year, round(tfr, 9) AS tfr FROM period.summary) AS years
        ON (years.source, years.country, years.year) = (cases.source, cases.country, cases.cohort + cases.last_age + 1)
    WHERE places.kind = 'country' AND tfr IS NOT NULL
),
-- The bounds and the least number of cases are those of cohort.forecast. A series cannot show its own revisions.
judged AS (
    SELECT
        errors.*,
        -error > 0.001 - scale * least(scaled_p025, 0) * 1.15 * (1 + 0.2 * least(greatest((tfr - 2.1) / 1.4, 0), 1)) AS is_below,
        error > 0.001 + scale * greatest(scaled_p975, 0) * 1.15 * (1 + 0.7 * least(greatest((2.1 - tfr) / 0.8, 0), 1)) AS is_above
    FROM errors
    JOIN cohort.backtest AS past USING (source, method, last_age)
    WHERE past.made = 'all' AND past.n >= 40
)
SELECT
    source,
    method,
    tfr_from,
    count(*) AS n,
    count(DISTINCT country) AS countries,
    count(*) FILTER (NOT is_below AND NOT is_above) / count(*) AS share_inside,
    count(*) FILTER (is_below) / count(*) AS share_below,
    count(*) FILTER (is_above) / count(*) AS share_above
FROM judged
GROUP BY source, method, tfr_from
