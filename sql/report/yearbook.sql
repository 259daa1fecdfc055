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
),
missing AS (
    FROM (SELECT DISTINCT iso3 FROM newest) CROSS JOIN ($needs) ANTI JOIN newest USING (iso3, indicator)
),
set_aside AS (
    SELECT iso3, indicator, min(reason) FILTER (status <> 'projected') AS objection,
        bool_and(status = 'projected') AS is_projected
    FROM report.indicator SEMI JOIN missing USING (iso3, indicator)
    GROUP BY ALL
),
gaps AS (
    SELECT iso3, string_agg($why_missing, ' ' ORDER BY turn) AS gaps
    FROM (SELECT *, false AS is_in_period FROM missing) LEFT JOIN set_aside USING (iso3, indicator)
    GROUP BY ALL
),
notes AS (
    SELECT iso3, max((year, note))[2] AS note
    FROM ($withheld_years)
    JOIN wide USING (iso3)
    WHERE (year <= tfr_year AND year <= births_year AND year <= mean_age_year) IS NOT TRUE
    GROUP BY ALL
)
SELECT
    iso3, coalesce(usual, name) AS name, region, COLUMNS('^(.*)_value$') AS '\1', COLUMNS('_(year|source|status)$'),
    nullif(concat_ws(' ', gaps, note), '') AS reason
FROM wide
JOIN places USING (iso3)
LEFT JOIN gaps USING (iso3)
LEFT JOIN notes USING (iso3)
LEFT JOIN (SELECT iso3, min(alias) AS usual FROM core.alias WHERE is_usual GROUP BY iso3) USING (iso3)
