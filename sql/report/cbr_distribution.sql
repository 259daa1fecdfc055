SELECT
    source,
    year,
    count(*) AS n,
    quantile_cont(cbr, 0.025) AS p025,
    quantile_cont(cbr, 0.25) AS p25,
    quantile_cont(cbr, 0.5) AS median,
    quantile_cont(cbr, 0.75) AS p75,
    quantile_cont(cbr, 0.975) AS p975
FROM period.summary
WHERE kind <> 'aggregate' AND cbr IS NOT NULL
GROUP BY source, year
