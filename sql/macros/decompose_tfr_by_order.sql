-- The change in the TFR from one country-year to another, split into birth orders. The row with no order holds what
-- the orders leave of the total, such as the provider's rounding, so the effects add up to the change.
-- Example: FROM report.decompose_tfr_by_order('USA', 2007, 'USA', 2019).
CREATE MACRO report.decompose_tfr_by_order(
    country_a,  -- The country to start from: its code, ISO code or name.
    year_a,  -- The year to start from.
    country_b,  -- The country to compare with it, which may be the same.
    year_b,  -- The year to compare.
    source_a := 'hfd',  -- The source of the first, such as 'wpp' or 'own'.
    source_b := NULL  -- The source of the second, if it is another.
) AS TABLE
WITH sides (side, of_source, of_country, of_year) AS (
    SELECT 'a', source, country, year_a FROM report.by_name(country_a, in_source := source_a)
    UNION ALL
    SELECT 'b', source, country, year_b FROM report.by_name(country_b, in_source := coalesce(source_b, source_a))
),
given AS (
    SELECT side, birth_order, is_open, tfr
    FROM (
        SELECT source, country, year, birth_order, is_open, tfr FROM period.by_order
        UNION ALL
        SELECT source, country, year, NULL, false, tfr FROM period.summary
    )
    JOIN sides ON source = of_source AND year = of_year AND country = of_country
),
-- Where one side stops at "fourth and later", the other's fourth and fifth are taken together.
alike AS (
    SELECT side, shared_order AS birth_order, CASE WHEN count(tfr) = count(*) THEN sum(tfr) END AS tfr
    FROM (
        SELECT side, tfr, CASE WHEN birth_order > last_order THEN last_order ELSE birth_order END AS shared_order
        FROM given, (SELECT min(birth_order) AS last_order FROM given WHERE is_open)
    )
    GROUP BY side, shared_order
),
figures AS (
    SELECT birth_order, max(tfr) FILTER (side = 'a') AS tfr_a, max(tfr) FILTER (side = 'b') AS tfr_b
    FROM alike
    GROUP BY birth_order
),
orders AS (FROM figures WHERE birth_order IS NOT NULL AND tfr_a IS NOT NULL AND tfr_b IS NOT NULL),
parts AS (
    FROM orders
    UNION ALL
    SELECT
        NULL,
        CASE WHEN (SELECT count(*) FROM orders) > 0 AND max(tfr_a + tfr_b) IS NOT NULL
            THEN max(tfr_a) - (SELECT sum(tfr_a) FROM orders)
            ELSE error(concat(
                'There are no TFRs by birth order for both ', country_a, ' ', year_a, ' and ', country_b, ' ', year_b,
                '. `fertility describe period.by_order` says which files hold them'
            ))
        END,
        max(tfr_b) - (SELECT sum(tfr_b) FROM orders)
    FROM figures
    WHERE birth_order IS NULL
)
SELECT birth_order, tfr_a, tfr_b, tfr_b - tfr_a AS effect FROM parts ORDER BY birth_order NULLS LAST
