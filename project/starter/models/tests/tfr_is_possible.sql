-- No population has a total fertility rate above 12.

-- A test selects the rows that must not exist. If there are any, the refresh stops and publishes nothing.
-- To get only a warning, change `error` to `warning` in the next line.
-- severity: error
SELECT source, country, year, tfr
FROM mart.newest
WHERE tfr > 12
