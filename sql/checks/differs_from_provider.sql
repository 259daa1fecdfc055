WITH words (measure, words) AS (
    VALUES
        ('tfr', 'the TFR'), ('tfr_40', 'the TFR below age 40'), ('cbr', 'births per 1,000 people'),
        ('mean_age', 'the mean age at birth'), ('sd_age', 'the spread of ages at birth'),
        ('nrr', 'the net reproduction rate'), ('tfr_bf', 'the tempo-adjusted TFR'), ('patfr', 'the parity-adjusted TFR'),
        ('table_mean_age', 'the mean age in the fertility table'), ('ccf', 'completed fertility'),
        ('ccf_40', 'cohort fertility below age 40'), ('ppr', 'parity progression'), ('asfr', 'rates by age'),
        ('asfr_by_order', 'rates by age and birth order'), ('cumulative', 'cumulative rates'),
        ('cohort_asfr', 'cohort rates by age'), ('parity_rate', 'rates by age and parity'),
        ('table_women', 'women in the fertility table'), ('cohort_table_women', 'women in the cohort fertility table')
),
gaps AS (
    SELECT
        *,
        regexp_replace(indicator, '_[1-5]$', '') AS measure,
        coalesce(year, cohort) AS moment,
        if(indicator = 'cbr', 1000, 1) AS unit,
        concat(
            name,
            coalesce(' in ' || year, ', women born in ' || cohort),
            ', age ' || age,
            ', birth order ' || nullif(regexp_extract(indicator, '_([1-5])$', 1), ''),
            format(': we compute {:.5g} and the provider prints {:.5g}', computed * unit, published * unit)
        ) AS example
    FROM report.reconciliation
    JOIN core.country USING (source, country)
    WHERE NOT within_tolerance
)
SELECT
    'differs_from_provider' AS kind,
    -- A gap between two releases is no sign of a fault.
    if(mixed_vintages, 'note', 'warning') AS severity,
    source,
    CASE WHEN min(country) = max(country) THEN min(country) END AS country,
    min(moment) AS first_year,
    max(moment) AS last_year,
    count(*) AS n,
    measure,
    format(
        '{:,} of our figures for {} {} from the provider''s. The widest gap is for {}.{}',
        count(*),
        coalesce(words, measure),
        if(count(*) = 1, 'differs', 'differ'),
        first(example ORDER BY abs(difference) DESC, example),
        if(mixed_vintages, ' The files are of different dates, so these are probably revisions.', '')
    ) AS message
FROM gaps
LEFT JOIN words USING (measure)
GROUP BY source, measure, words, mixed_vintages
ORDER BY source, measure, mixed_vintages
