WITH places AS (
    SELECT
        source, country, iso3, year_width, rank, is_estimate, is_projection, borrows_from, copies, newest_vintage,
        first_year, first_provisional, coalesce(is_superseded, false) AS is_superseded,
        row_number() OVER (PARTITION BY iso3 ORDER BY rank, source, country) AS preference,
        count(*) OVER (PARTITION BY source, iso3) > 1 AS has_twin
    FROM core.country
    JOIN core.source USING (source)
    LEFT JOIN (
        SELECT
            source, country, max(vintage) AS newest_vintage, bool_or(is_superseded) AS is_superseded,
            min(year) AS first_year, min(year) FILTER (is_provisional) AS first_provisional
        FROM period.summary WHERE iso3 IS NOT NULL GROUP BY ALL
    ) USING (source, country)
    ANTI JOIN (FROM raw.marks WHERE mark = 'not_calendar_year') USING (source, country)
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
-- Whether a figure equals the projection that its source draws on, to the last digit that is printed.
compared AS (
    SELECT
        known.source, known.country, known.year, known.indicator,
        abs(known.value - projection.value)
            <= CASE known.indicator WHEN 'population' THEN 1 WHEN 'adolescent_rate' THEN 0.00000051 ELSE 0.00051 END
            AS is_copy,
        projection.first_year = known.first_provisional AS is_same_revision
    FROM known
    JOIN known AS projection
        ON projection.source = known.copies AND projection.iso3 = known.iso3
        AND projection.year = known.year AND projection.indicator = known.indicator
    WHERE projection.is_projection AND known.copies IS NOT NULL
),
drawn AS (
    SELECT source, country, year, indicator, bool_or(is_copy) AS is_copy, bool_and(is_same_revision) AS is_same_revision
    FROM (
        FROM compared
        UNION ALL
        SELECT source, country, year, unnest(['births', 'gfr_per_1000']), is_copy, is_same_revision
        FROM compared WHERE indicator IN ('cbr_per_1000', 'population') AND is_copy
    )
    GROUP BY ALL
),
revisions AS (
    SELECT iso3, source || '_projection' AS copies, max(newest_vintage) AS revised FROM places GROUP BY ALL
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
counted_cohorts AS (
    SELECT
        places.iso3, cohort AS year, true AS of_cohort, max(ccf_so_far) AS counted, max(ccf_40) AS counted_40,
        max(ccf_so_far) FILTER (last_age < 40) AS counted_below_40
    FROM cohort.summary
    JOIN places USING (source, country)
    WHERE NOT is_estimate AND NOT places.is_projection
    GROUP BY ALL
),
counted_births AS (
    SELECT iso3, year, false AS of_cohort, min(value) AS fewest_counted, max(value) AS most_counted
    FROM known
    WHERE indicator = 'births' AND NOT is_estimate AND NOT is_projection AND rank >= 1
    GROUP BY ALL
),
-- What the providers give, to hold the sources of `priority` against.
usual AS (
    SELECT iso3, year, indicator, min(value) AS lowest, max(value) AS highest
    FROM known
    SEMI JOIN (FROM places WHERE rank < 1) USING (iso3)
    WHERE rank >= 1 AND indicator IN ('tfr', 'births', 'population') AND value >= if(indicator = 'tfr', 0, 100)
    GROUP BY ALL
),
labelled AS (
    SELECT
        known.iso3, known.year, known.indicator, known.source, known.country, known.value,
        if(measure = 'population' AND known.value = given.value, 'published', known.basis) AS basis,
        if(of_cohort, 1, year_width) AS year_width,
        if(given.measure IS NULL, coalesce(years.vintage, newest_vintage), given.vintage) AS vintage,
        CASE
            WHEN known.is_projection OR is_copy THEN 'projected'
            WHEN years.is_provisional AND is_same_revision IS NOT TRUE THEN 'provisional'
            WHEN is_estimate THEN 'estimated'
            ELSE 'observed'
        END AS status,
        CASE
            WHEN territory_gap IS NOT NULL THEN 'It is of another territory.'
            WHEN coverage < 0.98 AND indicator IN ('births', 'cbr_per_1000', 'gfr_per_1000')
                THEN 'Its births are of a smaller territory.'
            WHEN known.is_projection AND known.is_superseded THEN 'It is the projection of a superseded revision.'
            WHEN years.ages_cut AND known.basis <> 'total'
                AND indicator NOT IN ('population', 'adolescent_rate', 'cbr_per_1000') THEN 'Its ages are cut.'
            WHEN years.births_leap AND indicator <> 'population' THEN 'Its births are far off the years beside it.'
            WHEN rank < 1 AND (known.value > 10 * highest OR known.value < lowest / 10)
                THEN 'It is over ten times off the other sources.'
            WHEN is_estimate AND rank >= 1 AND indicator IN ('ccf', 'ccf_40') AND (
                known.value < if(indicator = 'ccf', counted, counted_below_40) - 0.0005
                OR abs(cohorts.ccf_40 / counted_40 - 1) > 0.02
            ) THEN 'It contradicts the births that were counted for the cohort.'
        END AS objection,
        CASE
            WHEN years.mixed_vintages AND indicator IN ('births', 'gfr_per_1000')
                THEN 'It is derived from files of two releases.'
            WHEN rank >= 1 AND given.vintage < revised THEN 'It is older than the loaded revision of the UN.'
            WHEN is_estimate AND indicator IN ('births', 'cbr_per_1000', 'gfr_per_1000') THEN CASE
                WHEN known.year_width = 1 AND years.births NOT BETWEEN 0.9 * fewest_counted AND 1.1 * most_counted
                    THEN 'Its births are over 10% off those that were counted.'
                WHEN years.cbr_per_1000 NOT BETWEEN 2.5 * years.tfr AND 16 * years.tfr THEN 'It does not fit its TFR.'
            END
        END AS drawback,
        coalesce(years.is_break, false) AS is_marked,
        -- The least of one number is found faster than the first of an ordering.
        preference + 10000 * (
            8 * (status = 'projected')::INT + 4 * known.is_superseded::INT
            + 2 * (known.year_width > 1)::INT + (drawback IS NOT NULL)::INT
        ) AS place
    FROM known
    ANTI JOIN lent USING (borrows_from, iso3, year, indicator, value)
    ANTI JOIN repeated USING (source, country, year, indicator)
    LEFT JOIN given USING (source, country, year, of_cohort, measure)
    LEFT JOIN drawn USING (source, country, year, indicator)
    LEFT JOIN revisions USING (iso3, copies)
    LEFT JOIN usual USING (iso3, year, indicator)
    LEFT JOIN counted_births USING (iso3, year, of_cohort)
    LEFT JOIN counted_cohorts USING (iso3, year, of_cohort)
    LEFT JOIN (
        SELECT source, country, cohort AS year, true AS of_cohort, ccf_40 FROM cohort.summary
    ) AS cohorts USING (source, country, year, of_cohort)
    LEFT JOIN (
        SELECT source, country, year, false AS of_cohort, territory_gap, coverage FROM core.population
    ) USING (source, country, year, of_cohort)
    LEFT JOIN (SELECT * EXCLUDE (iso3), false AS of_cohort FROM years) AS years USING (source, country, year, of_cohort)
),
ranked AS (
    SELECT *, objection IS NULL AND place = first_place AS is_best
    FROM labelled
    LEFT JOIN (
        SELECT iso3, year, indicator, min(place) AS first_place FROM labelled WHERE objection IS NULL GROUP BY ALL
    ) USING (iso3, year, indicator)
)
SELECT
    * EXCLUDE (objection, drawback, is_marked, place, first_place),
    is_best AND lag(source) OVER series IS NOT NULL AND (
        is_marked
        OR source <> lag(source) OVER series
        OR (basis = 'cbr') IS DISTINCT FROM (lag(basis) OVER series = 'cbr')
    ) AS is_break,
    if(is_best, NULL, coalesce(objection, drawback)) AS reason
FROM ranked
WINDOW series AS (PARTITION BY iso3, indicator, is_best ORDER BY year)
