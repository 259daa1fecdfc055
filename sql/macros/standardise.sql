-- Every country-year's crude birth rate, standardised on one country-year: directly, with its own rates at the
-- standard's age structure, and indirectly, by its births over those expected at the standard's rates.
-- Where one of the two is NULL, the column reason says why.
-- Example: FROM report.standardise('SWE', 2000), or ('MLI', 1987, standard_source := 'own').
CREATE MACRO report.standardise(
    standard_country,  -- The standard: its code, ISO code or name.
    standard_year,  -- The year of the standard.
    standard_source := 'hfd'  -- The source of the standard, such as 'wpp' or 'own'.
) AS TABLE
WITH standard AS (
    FROM report.by_single_age(standard_country, standard_year, of_source := standard_source)
),
whole AS (
    SELECT population, cbr FROM period.summary
    JOIN report.by_name(standard_country, in_source := standard_source) USING (source, country)
    WHERE year = standard_year
),
direct AS (
    SELECT
        source, country, year,
        CASE WHEN count(own.asfr * standard.women) = count(*) THEN sum(own.asfr * standard.women) END AS births
    FROM period.asfr_1 AS own
    JOIN standard USING (age)
    GROUP BY source, country, year
),
-- Indirect standardisation needs only the women by age, so it serves places that have no rates of their own.
women AS (
    SELECT source, country, year, age, age_width, exposure FROM core.exposure
    UNION ALL
    SELECT source, country, year, age, age_width, women FROM core.pyramid
    ANTI JOIN core.exposure USING (source, country, year)
    WHERE timing = 'average'
),
expected AS (
    SELECT
        source, country, year,
        CASE WHEN count(standard.asfr * exposure) = count(*) AND count(*) FILTER (standard.age BETWEEN 15 AND 44) = 30
            THEN sum(standard.asfr * exposure / age_width)
        END AS births
    FROM women
    JOIN standard ON standard.age >= women.age AND standard.age < women.age + women.age_width
    GROUP BY source, country, year
)
SELECT
    source, country, own.iso3, year, own.cbr,
    CASE WHEN own.tfr_basis <> 'published' THEN direct.births / nullif(whole.population, 0) END AS direct_cbr,
    own.births / nullif(expected.births, 0) * whole.cbr AS indirect_cbr,
    expected.births AS expected_births,
    own.births / nullif(expected.births, 0) AS fertility_ratio,
    CASE
        WHEN direct_cbr IS NOT NULL AND indirect_cbr IS NOT NULL THEN NULL
        WHEN whole.population IS NULL THEN 'The standard has no total population.'
        WHEN direct_cbr IS NULL AND (SELECT count(women) < count(*) FROM standard)
            THEN 'The standard has no women by age.'
        WHEN direct_cbr IS NULL THEN 'This year has no complete rates by age.'
        WHEN whole.cbr IS NULL THEN 'The standard has no total births.'
        WHEN own.births IS NULL THEN 'This year has no total births.'
        ELSE 'This year has no complete women by age.'
    END AS reason
FROM period.summary AS own
LEFT JOIN direct USING (source, country, year)
LEFT JOIN expected USING (source, country, year)
LEFT JOIN whole ON true
WHERE direct.births IS NOT NULL OR expected.births IS NOT NULL OR own.tfr_basis <> 'published'
