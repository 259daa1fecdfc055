SELECT
    point.source,
    point.country,
    point.cohort,
    point.method,
    point.last_age,
    point.last_year,
    point.observed,
    point.ccf,
    point.graduated,
    coalesce(point.reason, CASE WHEN past.n IS NULL THEN 'too few past forecasts for an interval' END) AS reason,
    -- The interval holds the forecast even where past errors had one sign, and no birth can be undone.
    CASE WHEN past.n IS NOT NULL AND point.ccf IS NOT NULL
        THEN greatest(point.ccf + point.error_scale * least(past.scaled_p025, 0), point.observed)
    END AS ccf_low,
    CASE WHEN past.n IS NOT NULL THEN point.ccf + point.error_scale * greatest(past.scaled_p975, 0) END AS ccf_high
FROM cohort.forecast_point AS point
LEFT JOIN cohort.backtest AS past
    ON past.source = point.source
    AND past.method = point.method
    -- The age that the period rates reach sets the horizon, whichever basis the cohort's own rates have.
    AND past.last_age = point.last_year - point.cohort - 1
    AND past.made = 'all'
    -- Below 40 cases, less than one is expected beyond each bound.
    AND past.n >= 40
