-- The change in the TFR from one country-year to another, split into single ages. The effects add up to the change.
-- Example: FROM report.decompose_tfr('USA', 2007, 'USA', 2019). Add source_a := 'own' for another source.
CREATE MACRO report.decompose_tfr(
    country_a,  -- The country to start from: its code, ISO code or name.
    year_a,  -- The year to start from.
    country_b,  -- The country to compare with it, which may be the same.
    year_b,  -- The year to compare.
    source_a := 'hfd',  -- The source of the first, such as 'wpp' or 'own'.
    source_b := NULL  -- The source of the second, if it is another.
) AS TABLE
SELECT
    coalesce(a.age, b.age) AS age,
    -- A TFR counts no births at the ages outside its source's range.
    CASE WHEN a.age IS NULL THEN 0 ELSE a.asfr END AS asfr_a,
    CASE WHEN b.age IS NULL THEN 0 ELSE b.asfr END AS asfr_b,
    asfr_b - asfr_a AS effect
FROM report.by_single_age(country_a, year_a, of_source := source_a) AS a
FULL JOIN report.by_single_age(country_b, year_b, of_source := coalesce(source_b, source_a)) AS b ON a.age = b.age
ORDER BY 1
