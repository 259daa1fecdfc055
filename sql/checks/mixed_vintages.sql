WITH used AS (
    FROM meta.dataset ANTI JOIN (FROM core.release WHERE NOT is_used) USING (source, country, vintage)
),
mixed AS (
    SELECT DISTINCT
        one.source, one.country, one.item, other.item AS partner, one.vintage, other.vintage AS partner_vintage,
        greatest(one.first_year, other.first_year) AS first_year,
        least(one.last_year, other.last_year) AS last_year
    FROM used AS one
    JOIN core.item_pair AS pair USING (source, item)
    JOIN used AS other
        ON other.source = one.source AND other.country = one.country AND other.item = pair.partner
    WHERE one.vintage <> other.vintage AND one.first_year <= other.last_year AND other.first_year <= one.last_year
),
grouped AS (
    SELECT
        source, item, partner, vintage, partner_vintage,
        list_sort(list(DISTINCT country)) AS countries, list_sort(list(DISTINCT name)) AS names,
        min(first_year) AS first_year, max(last_year) AS last_year
    FROM mixed
    JOIN core.country USING (source, country)
    GROUP BY ALL
)
SELECT
    'mixed_vintages' AS kind,
    'warning' AS severity,
    source,
    CASE WHEN len(countries) = 1 THEN countries[1] END AS country,
    first_year,
    last_year,
    len(countries) AS n,
    format(
        'The file {} of {} is combined with {} of {}{}. Load both from one release.',
        item, vintage, partner, partner_vintage,
        CASE
            WHEN len(countries) > 5 THEN format(' for {} populations', len(countries))
            WHEN len(countries) > 1 THEN ' for ' || array_to_string(names, ', ')
            ELSE ''
        END
    ) AS message
FROM grouped
ORDER BY ALL
