-- The measures of the yearbook in the order of its columns, each with what a source must have to give it.
SELECT * FROM (VALUES
    (1, 'tfr', 'a published TFR, or rates at all ages'),
    (2, 'births', 'a whole count, or a crude rate with its population'),
    (3, 'population', 'a count or estimate of all people'),
    (4, 'cbr_per_1000', 'a published rate, or births with a population'),
    (5, 'gfr_per_1000', 'births and women aged 15 to 49'),
    (6, 'mean_age', 'rates at all ages'),
    (7, 'mean_age_first_birth', 'rates of first births at all ages'),
    (8, 'adolescent_rate', 'rates at ages 15 to 19'),
    (9, 'tfr_bf', 'births by order of three years running, and a credible result'),
    (10, 'nrr', 'rates at all ages, and a life table'),
    (11, 'ccf', 'a cohort''s rates from age 15 to 49'),
    (12, 'childless', 'a census, or a cohort''s rates by order up to age 49')
) AS needs (turn, indicator, need)
