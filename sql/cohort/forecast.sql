-- The factors that widen the past errors are also in backtest_coverage.sql. docs/models.md explains them.
WITH widths AS (
    SELECT
        point.*,
        past.n IS NOT NULL AS has_past,
        -- The interval holds the forecast even where past errors had one sign.
        0.001 - error_scale * least(scaled_p025, 0) * 1.15 * (1 + 0.2 * least(greatest((tfr - 2.1) / 1.4, 0), 1)) AS below,
        0.001 + error_scale * greatest(scaled_p975, 0) * 1.15 * (1 + 0.7 * least(greatest((2.1 - tfr) / 0.8, 0), 1)) AS above,
        -- What an estimate says of the births so far may itself be revised.
        if(sources.is_estimate, 0.1, 0) AS revision
    FROM cohort.forecast_point AS point
    LEFT JOIN core.source AS sources USING (source)
    LEFT JOIN period.summary AS years
        ON (years.source, years.country, years.year) = (point.source, point.country, point.last_year)
    LEFT JOIN cohort.backtest AS past
        ON past.source = point.source
        AND past.method = point.method
        -- The age that the period rates reach sets the horizon, whichever basis the cohort's own rates have.
        AND past.last_age = point.last_year - point.cohort - 1
        AND past.made = 'all'
        -- Below 40 cases, less than one is expected beyond each bound.
        AND past.n >= 40
)
SELECT
    source,
    country,
    cohort,
    method,
    last_age,
    last_year,
    observed,
    ccf,
    graduated,
    CASE
        WHEN reason IS NOT NULL THEN reason
        WHEN NOT has_past THEN 'too few past forecasts for an interval'
        WHEN method <> 'damped_trend' THEN 'only damped_trend has bounds, for the others'' did not hold in later years'
    END AS reason,
    -- No birth can be undone.
    CASE WHEN has_past AND method = 'damped_trend' AND ccf IS NOT NULL
        THEN greatest(ccf - sqrt(below ** 2 + (revision * ccf) ** 2), (1 - revision) * observed)
    END AS ccf_low,
    CASE WHEN has_past AND method = 'damped_trend' THEN ccf + sqrt(above ** 2 + (revision * ccf) ** 2) END AS ccf_high
FROM widths
