WITH best AS (
    FROM report.indicator
    WHERE is_best AND status <> 'projected' AND year_width = 1 AND indicator IN (
        'tfr', 'births', 'population', 'cbr_per_1000', 'gfr_per_1000', 'mean_age', 'adolescent_rate', 'tfr_bf', 'nrr'
    )
),
-- A row's source and status are those of the first of these measures that the year has.
leading_measure AS (
    SELECT iso3, year, source, status
    FROM (SELECT *, list_position(['tfr', 'births', 'cbr_per_1000', 'gfr_per_1000'], indicator) AS turn FROM best)
    WHERE turn IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY iso3, year ORDER BY turn) = 1
),
breaks AS (
    SELECT iso3, year, bool_or(is_break) AS is_break FROM best GROUP BY ALL
),
wide AS (
    PIVOT best
    ON indicator IN (
        'tfr', 'births', 'population', 'cbr_per_1000', 'gfr_per_1000', 'mean_age', 'adolescent_rate', 'tfr_bf', 'nrr'
    )
    USING first(value) AS value, first(source) AS source, first(country) AS country, first(basis) AS basis
    GROUP BY iso3, year
),
needs AS (
    FROM ($needs) WHERE indicator NOT IN ('mean_age_first_birth', 'ccf', 'childless')
),
set_aside AS (
    SELECT iso3, year, indicator, min(reason) FILTER (status <> 'projected') AS objection,
        bool_and(status = 'projected') AS is_projected
    FROM report.indicator
    SEMI JOIN leading_measure USING (iso3, year)
    WHERE year_width = 1 AND (status = 'projected' OR reason IS NOT NULL)
    GROUP BY ALL
),
periods AS (
    SELECT DISTINCT iso3, unnest(range(year, year + year_width)) AS year, indicator, true AS is_in_period
    FROM report.indicator
    WHERE is_best AND status <> 'projected' AND year_width > 1
),
gaps AS (
    SELECT iso3, year, string_agg($why_missing, ' ' ORDER BY turn) AS gaps
    FROM leading_measure
    CROSS JOIN needs
    ANTI JOIN best USING (iso3, year, indicator)
    LEFT JOIN set_aside USING (iso3, year, indicator)
    LEFT JOIN periods USING (iso3, year, indicator)
    GROUP BY ALL
),
notes AS (
    SELECT iso3, year, string_agg(note, ' ' ORDER BY note) AS notes
    FROM ($withheld_years)
    JOIN wide USING (iso3, year)
    WHERE births_value + cbr_per_1000_value + gfr_per_1000_value + tfr_value + mean_age_value IS NULL
    GROUP BY ALL
)
SELECT
    years.iso3, years.year, names.name, years.source, years.status, breaks.is_break,
    coalesce(years.source <> lag(years.source) OVER (PARTITION BY years.iso3 ORDER BY years.year), false)
        AS source_changed,
    births_value AS births, wide.births_basis, births_source,
    population_value AS population, population_source,
    cbr_per_1000_value / 1000 AS cbr, cbr_per_1000_value AS cbr_per_1000, cbr_per_1000_basis AS cbr_basis,
    cbr_per_1000_source AS cbr_source,
    gfr_per_1000_value / 1000 AS gfr, gfr_per_1000_value AS gfr_per_1000, gfr_per_1000_source AS gfr_source,
    general.c_ratio,
    tfr_value AS tfr, wide.tfr_basis,
    mean_age_value AS mean_age, mean_age_source,
    adolescent_rate_value AS adolescent_rate, adolescent_rate_source,
    tfr_bf_value AS tfr_bf, tfr_bf_source,
    if(adjusted.reason IS NULL, adjusted.tfr_bf_no_order, NULL) AS tfr_bf_no_order,
    nrr_value AS nrr, renewal.replacement_tfr, nrr_source,
    gaps || coalesce(' ' || notes, '') AS reason
FROM leading_measure AS years
JOIN (SELECT iso3, name FROM report.yearbook) AS names USING (iso3)
JOIN breaks USING (iso3, year)
JOIN wide USING (iso3, year)
LEFT JOIN gaps USING (iso3, year)
LEFT JOIN notes USING (iso3, year)
LEFT JOIN period.summary AS general
    ON (general.source, general.country, general.year) = (gfr_per_1000_source, gfr_per_1000_country, years.year)
LEFT JOIN tempo.summary AS adjusted
    ON (adjusted.source, adjusted.country, adjusted.year) = (tfr_source, tfr_country, years.year)
LEFT JOIN reproduction.summary AS renewal
    ON (renewal.source, renewal.country, renewal.year) = (nrr_source, nrr_country, years.year)
