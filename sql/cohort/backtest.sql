WITH errors AS (
    SELECT
        cases.source,
        cases.country,
        cases.last_age,
        cases.cohort + cases.last_age + 1 AS last_year,
        unnest(['frozen', 'trend', 'damped_trend']) AS method,
        unnest([cases.frozen_error, cases.trend_error, cases.damped_trend_error]) AS error,
        unnest([cases.frozen_scale, cases.trend_scale, cases.damped_trend_scale]) AS scale
    FROM cohort.backtest_case AS cases
    JOIN core.country AS places USING (source, country)
    WHERE places.kind = 'country'
)
SELECT
    source,
    method,
    last_age,
    made,
    count(*) AS n,
    count(DISTINCT country) AS countries,
    -- Whole numbers add up to the same sum in any order, which doubles in parallel do not.
    avg(try_cast(abs(error) * 1e14 AS BIGINT)) / 1e14 AS mean_absolute_error,
    avg(try_cast(error * 1e14 AS BIGINT)) / 1e14 AS mean_error,
    quantile_cont(error, 0.025) AS p025,
    quantile_cont(error, 0.975) AS p975,
    quantile_cont(error / nullif(scale, 0), 0.025) AS scaled_p025,
    quantile_cont(error / nullif(scale, 0), 0.975) AS scaled_p975
FROM errors
JOIN (VALUES ('all', 0), ('from_1990', 1990)) AS spans (made, first_year) ON last_year >= first_year
GROUP BY source, method, last_age, made
