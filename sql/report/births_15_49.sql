SELECT
    source,
    count(*) AS n,
    count(DISTINCT country) AS countries,
    min(year) AS first_year,
    max(year) AS last_year,
    count(*) FILTER (share_births_15_49 > 0.99) / count(*) AS share_above_99,
    quantile_cont(share_births_15_49, 0.025) AS p025,
    quantile_cont(share_births_15_49, 0.975) AS p975
FROM period.summary
WHERE kind <> 'aggregate' AND share_births_15_49 IS NOT NULL
GROUP BY source
