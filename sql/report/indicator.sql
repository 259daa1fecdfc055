WITH series AS (
    SELECT
        source, country, max(vintage) AS newest_vintage, bool_or(is_superseded) AS is_superseded,
        min(year) AS first_year, min(year) FILTER (is_provisional) AS first_provisional
    FROM period.summary WHERE iso3 IS NOT NULL GROUP BY ALL
),
ranked_places AS (
    SELECT
        source, country, iso3, year_width, rank, is_estimate, is_projection, borrows_from, copies, newest_vintage,
        first_year, first_provisional, coalesce(is_superseded, false) AS is_superseded,
        row_number() OVER (PARTITION BY iso3 ORDER BY rank, source, country) AS preference,
        count(*) OVER (PARTITION BY source, iso3) > 1 AS has_twin
    FROM core.country
    JOIN core.source USING (source)
    LEFT JOIN series USING (source, country)
    ANTI JOIN (FROM raw.marks WHERE mark = 'not_calendar_year') USING (source, country)
    WHERE iso3 IS NOT NULL AND rank IS NOT NULL AND kind = 'country'
),
-- `revised` is the date of the loaded UN revision, for a source that draws on the UN.
places AS (
    FROM ranked_places
    LEFT JOIN (
        SELECT iso3, source || '_projection' AS copies, max(newest_vintage) AS revised FROM ranked_places GROUP BY ALL
    ) USING (iso3, copies)
),

-- 1. The figures. `measure` names the provider's own figure that gives the vintage, where ours is it or rests on it.
figures (source, country, year, indicator, value, basis, measure) AS (
    SELECT source, country, year, 'tfr', tfr, tfr_basis, if(tfr_basis = 'published', 'tfr', NULL) FROM period.summary
    UNION ALL
    SELECT source, country, year, 'births', births, births_basis,
        CASE births_basis WHEN 'total' THEN 'births' WHEN 'cbr' THEN 'cbr' END
    FROM period.summary
    UNION ALL
    SELECT source, country, year, 'population', population, person_years_basis, 'population' FROM period.summary
    UNION ALL
    SELECT source, country, year, 'cbr_per_1000', cbr_per_1000, cbr_basis, if(cbr_basis = 'published', 'cbr', NULL)
    FROM period.summary
    UNION ALL
    SELECT source, country, year, 'gfr_per_1000', gfr_per_1000, births_basis, if(births_basis = 'cbr', 'cbr', NULL)
    FROM period.summary
    UNION ALL
    SELECT source, country, year, 'mean_age', mean_age, mean_age_basis,
        if(mean_age_basis = 'published', 'mean_age', NULL)
    FROM period.summary
    UNION ALL
    SELECT source, country, year, 'adolescent_rate', adolescent_rate, coalesce(tfr_basis, 'published'), 'asfr_15_19'
    FROM period.summary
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
-- A borrowed population stands under its lender's name alone, and an own table may name one country in two ways.
repeated AS (
    SELECT source, country, year, indicator
    FROM known
    SEMI JOIN (
        SELECT source AS borrows_from, iso3, year, 'population' AS indicator, population AS value
        FROM period.summary SEMI JOIN places USING (source, country)
    ) USING (borrows_from, iso3, year, indicator, value)
    WHERE borrows_from IS NOT NULL
    UNION ALL
    SELECT source, country, year, indicator
    FROM known
    WHERE has_twin
    QUALIFY row_number() OVER (PARTITION BY source, iso3, year, indicator ORDER BY country) > 1
),

-- 2. What is known of each year and cohort. Estimates are held against the providers' counts.
counted_births AS (
    SELECT
        places.iso3, year, min(births) FILTER (NOT is_estimate) AS fewest, max(births) FILTER (NOT is_estimate) AS most,
        max(births) FILTER (year_width = 1) AS most_of_any
    FROM period.summary
    JOIN places USING (source, country)
    WHERE NOT places.is_projection AND rank >= 1
    GROUP BY ALL
),
counted_cohorts AS (
    SELECT
        places.iso3, cohort, max(ccf_so_far) AS counted, max(ccf_40) AS counted_40,
        max(ccf_so_far) FILTER (last_age < 40) AS counted_below_40
    FROM cohort.summary
    JOIN places USING (source, country)
    WHERE NOT is_estimate AND NOT places.is_projection
    GROUP BY ALL
),
facts AS (
    SELECT
        source, country, year, false AS of_cohort, years.vintage AS year_vintage, is_provisional,
        is_break AS is_marked, mixed_vintages, territory_gap IS NOT NULL AS is_elsewhere, coverage < 0.98 AS is_partial,
        births NOT BETWEEN 0.9 * fewest AND 1.1 * most AS misses_count,
        -- Below 4.5 it takes very few young women, as in the Gulf, and then the sources agree on that.
        cbr_per_1000 NOT BETWEEN if(births < 0.75 * most_of_any, 4.5, 2.5) * tfr AND 16 * tfr AS misses_tfr
    FROM period.summary AS years
    LEFT JOIN counted_births USING (iso3, year)
    LEFT JOIN (SELECT source, country, year, territory_gap, coverage FROM core.population) USING (source, country, year)
    WHERE iso3 IS NOT NULL
    UNION ALL BY NAME
    SELECT
        source, country, cohort AS year, true AS of_cohort, too_few_childless,
        ccf < counted - 0.0005 OR abs(ccf_40 / counted_40 - 1) > 0.02 AS misses_ccf,
        ccf_40 < counted_below_40 - 0.0005 OR abs(ccf_40 / counted_40 - 1) > 0.02 AS misses_ccf_40
    FROM cohort.summary
    LEFT JOIN counted_cohorts USING (iso3, cohort)
    WHERE iso3 IS NOT NULL AND (counted_cohorts.iso3 IS NOT NULL OR too_few_childless)
),
given AS (
    SELECT source, country, coalesce(year, cohort) AS year, cohort IS NOT NULL AS of_cohort, measure, value, vintage
    FROM core.totals
    SEMI JOIN places USING (source, country)
    WHERE birth_order = 0
),
-- Whether a figure equals the projection that its source draws on, to the last digit that is printed. The adolescent
-- rate is always the UN's, though from single ages, so it need not equal ours.
compared AS (
    SELECT
        known.source, known.country, known.year, known.indicator,
        projection.first_year = known.first_provisional AS is_same_revision,
        CASE known.indicator
            WHEN 'adolescent_rate' THEN is_same_revision
            WHEN 'population' THEN abs(known.value - projection.value) <= 1
            ELSE abs(known.value - projection.value) <= 0.00051
        END AS is_copy
    FROM known
    JOIN known AS projection
        ON projection.source = known.copies AND projection.iso3 = known.iso3
        AND projection.year = known.year AND projection.indicator = known.indicator
    WHERE projection.is_projection AND known.copies IS NOT NULL
),
-- The births of a projected rate or population are projected too, and so are the rates beside a projected TFR.
drawn AS (
    SELECT source, country, year, indicator, bool_or(is_copy) AS is_copy, bool_and(is_same_revision) AS is_same_revision
    FROM (
        FROM compared
        UNION ALL
        SELECT source, country, year, unnest(['births', 'gfr_per_1000']), is_same_revision, is_copy
        FROM compared WHERE indicator IN ('cbr_per_1000', 'population') AND is_copy
        UNION ALL
        SELECT
            source, country, year, unnest(['births', 'gfr_per_1000', 'cbr_per_1000', 'adolescent_rate']),
            is_same_revision, is_copy
        FROM compared WHERE indicator = 'tfr' AND is_copy AND is_same_revision
    )
    GROUP BY ALL
),
-- What the providers give, to hold the sources of `priority` against. Those have a rank below 1.
usual AS (
    SELECT iso3, year, indicator, min(value) AS lowest, max(value) AS highest
    FROM known
    SEMI JOIN (FROM places WHERE rank < 1) USING (iso3)
    WHERE rank >= 1 AND indicator IN ('tfr', 'births', 'population') AND value >= if(indicator = 'tfr', 0, 100)
    GROUP BY ALL
),

-- 3. The verdict. A figure with an `objection` is never best. One that is a `misfit` or `dated` loses to the others.
judged AS (
    SELECT
        iso3, year, indicator, source, country, known.value,
        if(measure = 'population' AND known.value = given.value, 'published', basis) AS basis,
        if(of_cohort, 1, year_width) AS year_width,
        if(given.measure IS NULL, coalesce(year_vintage, newest_vintage), given.vintage) AS vintage,
        CASE
            WHEN is_projection OR is_copy THEN 'projected'
            WHEN is_provisional AND is_same_revision IS NOT TRUE THEN 'provisional'
            WHEN is_estimate THEN 'estimated'
            ELSE 'observed'
        END AS status,
        indicator IN ('births', 'cbr_per_1000', 'gfr_per_1000') AS of_births,
        CASE
            WHEN is_elsewhere THEN 'It is of another territory.'
            WHEN is_partial AND of_births THEN 'Its births are of a smaller territory.'
            WHEN is_projection AND is_superseded THEN 'It is the projection of a superseded revision.'
            WHEN indicator = 'childless' AND too_few_childless THEN 'It is below what sterility alone gives.'
            WHEN rank < 1 AND (known.value > 10 * highest OR known.value < lowest / 10)
                THEN 'It is over ten times off the other sources.'
            WHEN is_estimate AND rank >= 1
                AND CASE indicator WHEN 'ccf' THEN misses_ccf WHEN 'ccf_40' THEN misses_ccf_40 END
                THEN 'It contradicts the births that were counted for the cohort.'
        END AS objection,
        CASE WHEN is_estimate AND of_births THEN CASE
            WHEN misses_count AND known.year_width = 1 THEN 'Its births are over 10% off those that were counted.'
            WHEN misses_tfr THEN 'It does not fit its TFR.'
        END END AS misfit,
        CASE
            WHEN mixed_vintages AND indicator IN ('births', 'gfr_per_1000')
                THEN 'It is derived from files of two releases.'
            WHEN rank >= 1 AND given.vintage < revised THEN 'It is older than the loaded revision of the UN.'
        END AS dated,
        is_marked, is_estimate,
        ($order_of_figures) AS place
    FROM known
    ANTI JOIN repeated USING (source, country, year, indicator)
    LEFT JOIN facts USING (source, country, year, of_cohort)
    LEFT JOIN given USING (source, country, year, of_cohort, measure)
    LEFT JOIN drawn USING (source, country, year, indicator)
    LEFT JOIN usual USING (iso3, year, indicator)
),
-- The series breaks where its `origin` changes. Estimates of two dates are of two revisions.
best AS (
    SELECT
        iso3, indicator, year, min(place) AS place,
        arg_min({'source': source, 'is_implied': basis = 'cbr', 'revision': if(is_estimate, vintage, NULL)}, place)
            AS origin
    FROM judged WHERE objection IS NULL GROUP BY ALL
),
joins AS (
    SELECT iso3, indicator, year, place, origin, lag(origin) OVER (PARTITION BY iso3, indicator ORDER BY year) AS before
    FROM best
)
SELECT
    iso3, year, indicator, source, country, value, basis, year_width, vintage, status,
    origin IS NOT NULL AS is_best,
    before IS NOT NULL AND (is_marked IS TRUE OR origin IS DISTINCT FROM before) AS is_break,
    if(is_best, NULL, coalesce(objection, misfit, dated)) AS reason
FROM judged
LEFT JOIN joins USING (iso3, indicator, year, place)
