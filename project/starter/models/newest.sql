-- The newest total fertility rate of each population in each source, and its change over ten years.

-- This file is the table mart.newest, and the comment above describes it.
SELECT
    now.source, now.country, now.iso3, place.name, now.year, now.births, now.tfr,
    now.tfr - earlier.tfr AS change_in_10_years
FROM period.summary AS now
JOIN core.country AS place USING (source, country)
LEFT JOIN period.summary AS earlier
    ON earlier.source = now.source AND earlier.country = now.country AND earlier.year = now.year - 10
WHERE now.tfr IS NOT NULL AND NOT now.is_projection
QUALIFY now.year = max(now.year) OVER (PARTITION BY now.source, now.country)
ORDER BY now.source, now.country
