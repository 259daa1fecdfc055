-- One country-year's rates and women in single ages, with a group's women spread evenly over its ages.
-- Example: FROM report.by_single_age('Sweden', 2000).
CREATE MACRO report.by_single_age(
    of_country,  -- A code, an ISO code or a name.
    of_year,  -- The year.
    of_source := 'hfd'  -- The source, such as 'wpp' or 'own'.
) AS TABLE
WITH ages AS (
    SELECT singles.age, singles.asfr, wide.exposure / wide.age_width AS women
    FROM period.asfr_1 AS singles
    JOIN period.asfr AS wide
        ON wide.source = singles.source AND wide.country = singles.country AND wide.year = singles.year
        AND singles.age >= wide.age AND singles.age < wide.age + wide.age_width
    JOIN period.summary AS whole
        ON whole.source = singles.source AND whole.country = singles.country AND whole.year = singles.year
    JOIN report.by_name(of_country, in_source := of_source) AS place
        ON place.source = singles.source AND place.country = singles.country
    WHERE whole.tfr_basis <> 'published' AND singles.year = of_year
)
SELECT ages.*
FROM (SELECT count(*) AS n FROM ages) AS known
CROSS JOIN report.by_name(of_country, in_source := of_source) AS place
LEFT JOIN ages ON true
WHERE CASE
    WHEN known.n > 0 THEN true
    ELSE error(concat(
        'There are no complete rates by age for ', of_country, ' ', of_year, ' in source ', place.source,
        '. period.summary shows the years of ', place.country, ', and its column reason what they lack'
    ))
END
