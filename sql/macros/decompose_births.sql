-- The change in births from one country-year to another, split into the number of women, their age structure and
-- the rates (Das Gupta's method). Where births at an unknown age, or at one that only one side has, leave a rest,
-- a fourth row holds it, so the effects add up to the change.
-- Example: FROM report.decompose_births('USA', 2007, 'USA', 2019). Add source_a := 'own' for another source.
CREATE MACRO report.decompose_births(
    country_a,  -- The country to start from: its code, ISO code or name.
    year_a,  -- The year to start from.
    country_b,  -- The country to compare with it, which may be the same.
    year_b,  -- The year to compare.
    source_a := 'hfd',  -- The source of the first, such as 'wpp' or 'own'.
    source_b := NULL  -- The source of the second, if it is another.
) AS TABLE
WITH ages AS (
    SELECT
        a.asfr AS f_a, b.asfr AS f_b,
        sum(a.women) OVER () AS w_a, sum(b.women) OVER () AS w_b,
        a.women / nullif(w_a, 0) AS c_a, b.women / nullif(w_b, 0) AS c_b
    FROM report.by_single_age(country_a, year_a, of_source := source_a) AS a
    JOIN report.by_single_age(country_b, year_b, of_source := coalesce(source_b, source_a)) AS b USING (age)
),
sums AS (
    -- Each factor's change, weighted by the other two: a third at each end and a sixth for each mixed pair.
    SELECT
        count(f_a * c_a) = count(*) AS has_women_a,
        count(f_b * c_b) = count(*) AS has_women_b,
        sum(w_a * c_a * f_a) AS by_age_a,
        sum(w_b * c_b * f_b) AS by_age_b,
        sum((w_b - w_a) * ((c_a * f_a + c_b * f_b) / 3 + (c_a * f_b + c_b * f_a) / 6)) AS women,
        sum((c_b - c_a) * ((w_a * f_a + w_b * f_b) / 3 + (w_a * f_b + w_b * f_a) / 6)) AS age_structure,
        sum((f_b - f_a) * ((w_a * c_a + w_b * c_b) / 3 + (w_a * c_b + w_b * c_a) / 6)) AS rates
    FROM ages
),
totals AS (
    SELECT
        (
            SELECT births FROM period.summary
            JOIN report.by_name(country_a, in_source := source_a) USING (source, country)
            WHERE year = year_a
        ) AS total_a,
        (
            SELECT births FROM period.summary
            JOIN report.by_name(country_b, in_source := coalesce(source_b, source_a)) USING (source, country)
            WHERE year = year_b
        ) AS total_b
),
parts AS (
    SELECT
        coalesce(total_a, by_age_a) AS births_a,
        coalesce(total_b, by_age_b) AS births_b,
        births_b - births_a - (by_age_b - by_age_a) AS rest,
        unnest(['women', 'age_structure', 'rates', 'other_ages']) AS component,
        unnest([women, age_structure, rates, rest]) AS effect
    FROM sums, totals
    WHERE CASE
        WHEN has_women_a AND has_women_b THEN true
        ELSE error(concat(
            'There are no women by age for ',
            CASE WHEN has_women_a THEN concat(country_b, ' ', year_b) ELSE concat(country_a, ' ', year_a) END,
            ', only rates. Load its women, or use report.decompose_tfr, which needs none'
        ))
    END
)
SELECT component, effect, births_a, births_b
FROM parts
WHERE component <> 'other_ages' OR abs(effect) > 1e-12 * (births_a + births_b)
