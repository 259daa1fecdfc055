WITH figures AS (
    UNPIVOT (
        SELECT source, country, iso3, year, tfr, births, population, coalesce(rank, 1000) AS rank
        FROM period.summary
        JOIN core.source AS about USING (source)
        WHERE iso3 IS NOT NULL AND year_width = 1 AND NOT about.is_projection
    ) ON tfr, births, population INTO NAME measure VALUE value
),
gaps AS (
    SELECT
        one.*,
        other.source AS other_source,
        other.value AS other_value,
        greatest(one.value / other.value, other.value / one.value) AS factor
    FROM figures AS one
    JOIN figures AS other USING (iso3, year, measure)
    WHERE (one.rank, one.source) > (other.rank, other.source)
        AND least(one.value, other.value) > 0
        -- A model and a count of a few hundred births differ by chance.
        AND (measure = 'tfr' OR greatest(one.value, other.value) >= 1000)
        AND factor > 1.5
),
widest AS (
    SELECT
        *,
        min(year) OVER place AS first_year,
        max(year) OVER place AS last_year,
        count(DISTINCT year) OVER place AS n
    FROM gaps
    WINDOW place AS (PARTITION BY source, country, measure)
    QUALIFY row_number() OVER (place ORDER BY factor DESC, year, other_source) = 1
)
SELECT
    'sources_disagree' AS kind,
    -- No difference of method or territory reaches a factor of ten.
    if(factor >= 10, 'warning', 'note') AS severity,
    source,
    country,
    first_year,
    last_year,
    n,
    measure,
    CASE measure
        WHEN 'tfr' THEN format('The TFR of {} is {:.2f} here and {:.2f} in {}.', year, value, other_value, other_source)
        ELSE format(
            'It has {:,.0f} {} in {}, and {} has {:,.0f}.',
            value, if(measure = 'births', 'births', 'people'), year, other_source, other_value
        )
    END || if(factor >= 10, ' Check the unit.', ' They may cover different territories, or one may be wrong.') AS message
FROM widest
ORDER BY source, country, measure
