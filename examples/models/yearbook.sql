-- The regional yearbook: each region's figures, and its TFR as a share of that of both regions together.
SELECT
    region.source, region.country, region.year, region.births, region.cbr_per_1000, region.tfr, region.mean_age,
    region.tfr / whole.tfr AS relative_tfr
FROM period.summary AS region
JOIN period.summary AS whole USING (source, year)
WHERE whole.country = 'both_regions'
ORDER BY region.year, region.tfr DESC
