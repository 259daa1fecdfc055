WITH partners (item, partner) AS (
    -- Items that meet inside one measure.
    VALUES
        ('birthsRR', 'exposRR'), ('birthsRR', 'totbirthsRR'), ('birthsRRbo', 'exposRR'), ('birthsRRbo', 'exposRRpa'),
        ('birthsTR', 'exposTR'), ('birthsTRbo', 'exposTR'), ('birthsVV', 'exposVV'), ('birthsVVbo', 'exposVV'),
        ('birthsVH', 'exposVH'), ('birthsVHbo', 'exposVH'), ('birthsVHbo', 'exposTR'),
        ('birthsRR', 'tfrRRbo'), ('tfrRRbo', 'mabRRbo'),
        ('mi', 'exposRRpa'), ('mic', 'exposRRpac'), ('Births', 'Population'),
        ('SP.DYN.CBRT.IN', 'SP.POP.TOTL'), ('SP.DYN.CBRT.IN', 'SP.POP.1519.FE.5Y'), ('SP.DYN.CBRT.IN', 'SP.POP.1519.FE'),
        ('SP.POP.TOTL.FE.ZS', 'SP.POP.1519.FE.5Y'),
        ('tfr', 'percentASFR'), ('percentASFR', 'mxF'), ('percentASFR', 'sexRatio'), ('percentASFR', 'popF'),
        ('tfr', '1yr_percentASFR'), ('1yr_percentASFR', '1yr_mxF'), ('1yr_percentASFR', 'sexRatio'),
        ('1yr_percentASFR', '1yr_popF')
),
mixed AS (
    SELECT DISTINCT
        one.source, one.country, one.item, other.item AS partner, one.vintage, other.vintage AS partner_vintage,
        greatest(one.first_year, other.first_year) AS first_year,
        least(one.last_year, other.last_year) AS last_year
    FROM meta.dataset AS one
    JOIN partners ON partners.item = one.item
    JOIN meta.dataset AS other
        ON other.source = one.source AND other.country = one.country AND other.item = partners.partner
    WHERE one.vintage <> other.vintage AND one.first_year <= other.last_year AND other.first_year <= one.last_year
),
grouped AS (
    SELECT
        source, item, partner, vintage, partner_vintage,
        list_sort(list(DISTINCT country)) AS countries, min(first_year) AS first_year, max(last_year) AS last_year
    FROM mixed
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
        '{} of {} is combined with {} of {}{}. Load both from one release.',
        item, vintage, partner, partner_vintage,
        CASE
            WHEN len(countries) > 5 THEN format(' for {} populations', len(countries))
            WHEN len(countries) > 1 THEN ' for ' || array_to_string(countries, ', ')
            ELSE ''
        END
    ) AS message
FROM grouped
ORDER BY ALL
