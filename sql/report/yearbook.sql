WITH newest AS (
    FROM report.indicator
    WHERE is_best AND status <> 'projected'
    QUALIFY row_number() OVER (PARTITION BY iso3, indicator ORDER BY year DESC) = 1
),
wide AS (
    PIVOT newest
    ON indicator IN (
        'tfr', 'births', 'population', 'cbr_per_1000', 'gfr_per_1000', 'mean_age', 'mean_age_first_birth',
        'adolescent_rate', 'tfr_bf', 'nrr', 'ccf', 'childless'
    )
    USING first(value) AS value, first(year) AS year, first(source) AS source, first(status) AS status
    GROUP BY iso3
),
places AS (
    SELECT
        iso3,
        -- A source without names repeats the code.
        first(name ORDER BY name = country, rank, country) AS name,
        first(region ORDER BY region IS NULL, rank, country) AS region
    FROM core.country
    JOIN core.source USING (source)
    WHERE iso3 IS NOT NULL AND rank IS NOT NULL
    GROUP BY iso3
)
SELECT iso3, coalesce(usual, name) AS name, region, COLUMNS('^(.*)_value$') AS '\1', COLUMNS('_(year|source|status)$')
FROM wide
JOIN places USING (iso3)
LEFT JOIN (SELECT iso3, min(alias) AS usual FROM core.alias WHERE is_usual GROUP BY iso3) USING (iso3)
