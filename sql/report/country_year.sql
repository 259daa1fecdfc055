WITH figures AS (
    FROM report.indicator
    WHERE status <> 'projected' AND year_width = 1 AND reason IS NULL AND indicator NOT IN ('ccf', 'ccf_40', 'childless')
),
-- A row's source is that of the best of the first of these measures that the year has.
chosen AS (
    SELECT iso3, year, source, country, status, is_break
    FROM (SELECT *, list_position(['tfr', 'births', 'cbr_per_1000', 'gfr_per_1000'], indicator) AS turn FROM figures)
    WHERE is_best AND turn IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY iso3, year ORDER BY turn) = 1
),
wide AS (
    PIVOT (FROM figures SEMI JOIN chosen USING (source, country, year))
    ON indicator IN (
        'tfr', 'births', 'population', 'cbr_per_1000', 'gfr_per_1000', 'mean_age', 'adolescent_rate', 'tfr_bf', 'nrr'
    )
    USING first(value)
    GROUP BY source, country, year
),
-- One name for all of a country's years, whichever sources they come from.
names AS (
    SELECT places.iso3, first(name ORDER BY name = country, rank, country) AS name
    FROM core.country AS places
    JOIN core.source USING (source)
    SEMI JOIN chosen USING (source, country)
    GROUP BY ALL
)
SELECT
    chosen.iso3, year, name, source, status,
    coalesce(source <> lag(source) OVER series, false) AS source_changed,
    source_changed OR chosen.is_break AS is_break,
    wide.births,
    if(wide.births IS NULL, NULL, births_basis) AS births_basis,
    -- A population that the source borrows stands in report.indicator under its lender's name.
    if(borrows_from IS NULL, wide.population, years.population) AS population,
    if(wide.cbr_per_1000 IS NULL, NULL, cbr) AS cbr,
    wide.cbr_per_1000,
    if(wide.cbr_per_1000 IS NULL, NULL, cbr_basis) AS cbr_basis,
    if(wide.gfr_per_1000 IS NULL, NULL, gfr) AS gfr,
    wide.gfr_per_1000,
    c_ratio,
    wide.tfr,
    if(wide.tfr IS NULL, NULL, tfr_basis) AS tfr_basis,
    wide.mean_age,
    wide.adolescent_rate,
    wide.tfr_bf,
    if(adjusted.reason IS NULL AND wide.tfr IS NOT NULL, tfr_bf_no_order, NULL) AS tfr_bf_no_order,
    wide.nrr,
    if(wide.nrr IS NULL, NULL, replacement_tfr) AS replacement_tfr
FROM chosen
JOIN names USING (iso3)
JOIN wide USING (source, country, year)
JOIN core.source USING (source)
JOIN period.summary AS years USING (source, country, year)
LEFT JOIN tempo.summary AS adjusted USING (source, country, year)
LEFT JOIN reproduction.summary USING (source, country, year)
WINDOW series AS (PARTITION BY chosen.iso3 ORDER BY year)
