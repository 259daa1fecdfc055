WITH places AS (
    SELECT errors.*, kind
    FROM forecast.backtest_by_country AS errors
    JOIN core.country USING (source, country)
    WHERE kind <> 'aggregate'
    QUALIFY kind = 'country' OR NOT bool_or(kind = 'country') OVER (PARTITION BY source)
)
-- Decimals add up to the same sum in any order, which doubles in parallel do not.
SELECT
    source,
    method,
    horizon,
    count(*) AS countries,
    sum(n) AS n,
    sum(n * mean_absolute_error::DECIMAL(28, 14)) / sum(n) AS mean_absolute_error,
    sum(n * mean_error::DECIMAL(28, 14)) / sum(n) AS mean_error,
    sum(n * held_80::DECIMAL(28, 14)) / sum(n) AS held_80,
    sum(n * held_95::DECIMAL(28, 14)) / sum(n) AS held_95,
    sum(n_asfr) AS n_asfr,
    sum(n_asfr * asfr_error::DECIMAL(28, 14)) / sum(n_asfr) AS asfr_error,
    sum(n_births) AS n_births,
    sum(n_births * births_error::DECIMAL(28, 14)) / sum(n_births) AS births_error,
    sum(n_births * births_error_true_tfr::DECIMAL(28, 14)) / sum(n_births) AS births_error_true_tfr,
    sum(n_births * births_held_80::DECIMAL(28, 14)) / sum(n_births) AS births_held_80,
    sum(n_births * births_held_95::DECIMAL(28, 14)) / sum(n_births) AS births_held_95,
    sum(n_births * women_error::DECIMAL(28, 14)) / sum(n_births) AS women_error,
    sum(n_births * women_held_80::DECIMAL(28, 14)) / sum(n_births) AS women_held_80,
    sum(n_births * women_held_95::DECIMAL(28, 14)) / sum(n_births) AS women_held_95
FROM places
GROUP BY source, method, horizon
