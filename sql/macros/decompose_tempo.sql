-- The change in the TFR from one country-year to another, split for each birth order into quantum and tempo. Quantum is
-- the change of the tempo-adjusted TFR of Bongaarts and Feeney. Tempo is the rest: the change in what postponement
-- takes away. The row with no order holds the sums. Example: FROM report.decompose_tempo('USA', 2007, 'USA', 2018).
CREATE MACRO report.decompose_tempo(
    country_a,  -- The country to start from: its code, ISO code or name.
    year_a,  -- The year to start from.
    country_b,  -- The country to compare with it, which may be the same.
    year_b,  -- The year to compare.
    source_a := 'hfd',  -- The source of the first, such as 'own'.
    source_b := NULL  -- The source of the second, if it is another.
) AS TABLE
WITH sides (side, source, country, year) AS (
    SELECT 'a', source, country, year_a FROM report.by_name(country_a, in_source := source_a)
    UNION ALL
    SELECT 'b', source, country, year_b FROM report.by_name(country_b, in_source := coalesce(source_b, source_a))
),
given AS (
    SELECT side, birth_order, is_open, orders.tfr, orders.tfr_bf, years.reason, years.tfr_bf AS all_orders
    FROM sides
    JOIN tempo.by_order AS orders USING (source, country, year)
    JOIN tempo.summary AS years USING (source, country, year)
),
checked AS (
    SELECT CASE
        WHEN count(DISTINCT side) < 2 OR count(tfr + tfr_bf + all_orders) < count(*) THEN error(concat(
            'There are no tempo-adjusted TFRs by birth order for both ', country_a, ' ', year_a, ' and ', country_b, ' ',
            year_b, '. Each needs rates by age and order in the years before and after it too'
        ))
        WHEN count(reason) > 0 THEN error(concat(
            'The tempo adjustment of ',
            if(count(reason) FILTER (side = 'a') > 0, concat(country_a, ' ', year_a), concat(country_b, ' ', year_b)),
            ' cannot be used. ', arg_min(reason, side)
        ))
        ELSE coalesce(min(birth_order) FILTER (is_open), 5)
    END AS last_order
    FROM given
),
-- Where one side stops at "fourth and later", the other's fourth and fifth are taken together.
alike AS (
    SELECT side, least(birth_order, last_order) AS shared_order, tfr, tfr_bf FROM checked LEFT JOIN given ON true
)
SELECT
    shared_order AS birth_order,
    sum(tfr) FILTER (side = 'a') AS tfr_a,
    sum(tfr) FILTER (side = 'b') AS tfr_b,
    tfr_b - tfr_a AS effect,
    sum(tfr_bf) FILTER (side = 'b') - sum(tfr_bf) FILTER (side = 'a') AS quantum,
    effect - quantum AS tempo
FROM alike
GROUP BY ROLLUP (shared_order)
ORDER BY birth_order NULLS LAST
