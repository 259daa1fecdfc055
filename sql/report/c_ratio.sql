WITH years AS (
    SELECT source, cbr, gfr, c_ratio
    FROM period.summary
    WHERE kind <> 'aggregate' AND cbr IS NOT NULL AND gfr IS NOT NULL AND c_ratio IS NOT NULL
),
means AS (
    -- Summed in order, so that every run gives the same last digit.
    SELECT source, list_avg(list(c_ratio ORDER BY c_ratio)) AS mean FROM years GROUP BY source
)
SELECT
    source,
    count(*) AS n,
    mean,
    quantile_cont(c_ratio, 0.025) AS p025,
    quantile_cont(c_ratio, 0.975) AS p975,
    quantile_cont(cbr / nullif(mean * gfr, 0), 0.025) AS ratio_p025,
    quantile_cont(cbr / nullif(mean * gfr, 0), 0.975) AS ratio_p975,
    quantile_cont(abs(cbr / nullif(mean, 0) - gfr), 0.025) AS error_p025,
    quantile_cont(abs(cbr / nullif(mean, 0) - gfr), 0.975) AS error_p975
FROM years
JOIN means USING (source)
GROUP BY source, mean
