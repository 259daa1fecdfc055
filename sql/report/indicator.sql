WITH places AS (
    SELECT
        source, country, iso3, year_width, is_estimate, is_projection, borrows_from, copies, newest_vintage,
        row_number() OVER (PARTITION BY iso3 ORDER BY year_width, rank, source, country) AS preference,
        count(*) OVER (PARTITION BY source, iso3) > 1 AS has_twin
    FROM core.country
    JOIN core.source USING (source)
    LEFT JOIN (
        SELECT source, country, max(vintage) AS newest_vintage FROM period.summary WHERE iso3 IS NOT NULL GROUP BY ALL
    ) USING (source, country)
    WHERE iso3 IS NOT NULL AND rank IS NOT NULL AND kind = 'country'
),
years AS (
    FROM period.summary SEMI JOIN places USING (source, country)
),
-- `measure` names the provider's own figure that gives the vintage, where ours is that figure or rests on it.
figures (source, country, year, indicator, value, basis, measure) AS (
    SELECT source, country, year, 'tfr', tfr, tfr_basis, if(tfr_basis = 'published', 'tfr', NULL) FROM years
    UNION ALL
    SELECT source, country, year, 'births', births, births_basis,
        CASE births_basis WHEN 'total' THEN 'births' WHEN 'cbr' THEN 'cbr' END
    FROM years
    UNION ALL
    SELECT source, country, year, 'population', population, person_years_basis, 'population' FROM years
    UNION ALL
    SELECT source, country, year, 'cbr_per_1000', cbr_per_1000, cbr_basis, if(cbr_basis = 'published', 'cbr', NULL)
    FROM years
    UNION ALL
    SELECT source, country, year, 'gfr_per_1000', gfr_per_1000, births_basis, if(births_basis = 'cbr', 'cbr', NULL)
    FROM years
    UNION ALL
    SELECT source, country, year, 'mean_age', mean_age, mean_age_basis,
        if(mean_age_basis = 'published', 'mean_age', NULL)
    FROM years
    UNION ALL
    SELECT source, country, year, 'adolescent_rate', adolescent_rate, coalesce(tfr_basis, 'published'), 'asfr_15_19'
    FROM years
    UNION ALL
    SELECT source, country, year, 'mean_age_first_birth', mean_age, mean_age_basis, NULL
    FROM period.by_order WHERE birth_order = 1
    UNION ALL
    SELECT source, country, year, 'tfr_bf', tfr_bf, tfr_bf_basis, if(tfr_bf_basis = 'published', 'tfr_bf', NULL)
    FROM tempo.summary WHERE reason IS NULL
    UNION ALL
    SELECT source, country, year, 'patfr', patfr, patfr_basis, if(patfr_basis = 'published', 'patfr', NULL)
    FROM tempo.summary
    UNION ALL
    SELECT source, country, year, 'nrr', nrr, nrr_basis, if(nrr_basis = 'published', 'nrr', NULL)
    FROM reproduction.summary
    UNION ALL
    SELECT source, country, year, 'grr', grr, 'rates', NULL FROM reproduction.summary
    UNION ALL
    SELECT source, country, cohort, 'ccf', ccf, basis, if(basis = 'published', 'ccf', NULL) FROM cohort.summary
    UNION ALL
    SELECT source, country, cohort, 'ccf_40', ccf_40, basis, if(basis = 'published', 'ccf_40', NULL) FROM cohort.summary
    UNION ALL
    SELECT source, country, cohort, 'childless', share, basis, NULL FROM cohort.parity WHERE parity = 0 AND is_complete
),
known AS (
    SELECT *, indicator IN ('ccf', 'ccf_40', 'childless') AS of_cohort
    FROM figures
    JOIN places USING (source, country)
    WHERE value IS NOT NULL
),
given AS (
    SELECT source, country, coalesce(year, cohort) AS year, cohort IS NOT NULL AS of_cohort, measure, value, vintage
    FROM core.totals
    SEMI JOIN places USING (source, country)
    WHERE birth_order = 0
),
-- Figures that equal the projection which their source draws on, to the last digit that is printed.
copied AS (
    SELECT DISTINCT known.source, known.country, known.year, known.indicator
    FROM known
    JOIN known AS projection
        ON projection.source = known.copies AND projection.iso3 = known.iso3
        AND projection.year = known.year AND projection.indicator = known.indicator
    WHERE projection.is_projection AND known.copies IS NOT NULL AND abs(known.value - projection.value)
        <= CASE known.indicator WHEN 'population' THEN 1 WHEN 'adolescent_rate' THEN 0.00000051 ELSE 0.00051 END
),
passed_on AS (
    FROM copied
    UNION
    SELECT source, country, year, unnest(['births', 'gfr_per_1000'])
    FROM copied WHERE indicator IN ('cbr_per_1000', 'population')
),
-- A borrowed population is its lender's figure, and stands under the lender's name alone.
lent AS (
    SELECT source AS borrows_from, iso3, year, indicator, value FROM known WHERE indicator = 'population'
),
-- An own table may name one country in two ways.
repeated AS (
    SELECT source, country, year, indicator
    FROM known
    WHERE has_twin
    QUALIFY row_number() OVER (PARTITION BY source, iso3, year, indicator ORDER BY country) > 1
),
counted_twice AS (
    SELECT 'CHI' AS iso3 FROM known WHERE iso3 IN ('JEY', 'GGY') AND NOT is_projection HAVING count(DISTINCT iso3) = 2
),
labelled AS (
    SELECT
        known.iso3, known.year, known.indicator, known.source, known.country, known.value,
        if(measure = 'population' AND known.value = given.value, 'published', known.basis) AS basis,
        if(of_cohort, 1, year_width) AS year_width,
        if(given.measure IS NULL, coalesce(years.vintage, newest_vintage), given.vintage) AS vintage,
        CASE
            WHEN known.is_projection OR passed_on.indicator IS NOT NULL THEN 'projected'
            WHEN years.is_provisional THEN 'provisional'
            WHEN is_estimate THEN 'estimated'
            ELSE 'observed'
        END AS status,
        -- The least of one number is found faster than the first of an ordering: 2.9 s against 4.0 s for the world.
        (status = 'projected')::INT * 2000000 + coalesce(years.is_superseded, false)::INT * 1000000 + preference AS place
    FROM known
    ANTI JOIN lent USING (borrows_from, iso3, year, indicator, value)
    ANTI JOIN repeated USING (source, country, year, indicator)
    ANTI JOIN counted_twice USING (iso3)
    LEFT JOIN given USING (source, country, year, of_cohort, measure)
    LEFT JOIN passed_on USING (source, country, year, indicator)
    LEFT JOIN (SELECT *, false AS of_cohort FROM years) AS years USING (source, country, year, of_cohort)
)
SELECT
    * EXCLUDE (place, first_place),
    place = first_place AS is_best,
    is_best AND coalesce(source <> lag(source) OVER (PARTITION BY iso3, indicator, is_best ORDER BY year), false) AS is_break
FROM labelled
JOIN (SELECT iso3, year, indicator, min(place) AS first_place FROM labelled GROUP BY ALL) USING (iso3, year, indicator)
