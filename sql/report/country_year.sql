WITH best AS (
    SELECT summary.*, country_year_rank AS preference
    FROM period.summary
    JOIN core.source USING (source)
    WHERE iso3 IS NOT NULL AND preference IS NOT NULL AND coalesce(tfr, cbr, gfr, births) IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY iso3, year ORDER BY preference, country) = 1
),
-- One name for all of a country's years, whichever sources they come from.
names AS (
    SELECT best.iso3, arg_min(places.name, preference) AS name
    FROM best
    JOIN core.country AS places USING (source, country)
    GROUP BY best.iso3
)
SELECT
    best.*,
    names.name,
    coalesce(source <> lag(source) OVER (PARTITION BY best.iso3 ORDER BY year), false) AS source_changed,
    adjusted.tfr_bf,
    adjusted.tfr_bf_no_order,
    renewal.nrr,
    renewal.replacement_tfr
FROM best
JOIN names USING (iso3)
LEFT JOIN tempo.summary AS adjusted USING (source, country, year)
LEFT JOIN reproduction.summary AS renewal USING (source, country, year)
