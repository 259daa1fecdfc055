-- A place that is spelt in two ways has its births under one name and its women under the other.
WITH places AS (
    SELECT
        source, country,
        bool_or(item = 'births_by_age') AS has_births,
        bool_or(item = 'women_by_age') AS has_women,
        bool_or(item = 'asfr_by_age') AS has_rates
    FROM meta.dataset
    ANTI JOIN core.subgroup USING (source, country)
    GROUP BY source, country
),
unmatched AS (
    SELECT source, country, if(has_births, 'births by age and no women', 'women by age and no births') AS has
    FROM places
    QUALIFY bool_or(has_births) OVER (PARTITION BY source) AND bool_or(has_women) OVER (PARTITION BY source)
        AND has_births <> has_women AND NOT has_rates
)
SELECT
    'unmatched_places' AS kind,
    'warning' AS severity,
    source,
    CASE WHEN count(*) = 1 THEN min(country) END AS country,
    count(*) AS n,
    format(
        'These places have {}, so they have no TFR: {}{}. If one is spelt in two ways, give labels in a mapping.',
        has,
        array_to_string(list(country ORDER BY country)[:10], '; '),
        if(count(*) > 10, format(' and {:,} more', count(*) - 10), '')
    ) AS message
FROM unmatched
GROUP BY source, has
ORDER BY ALL
