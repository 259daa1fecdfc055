SELECT source, country, year, indicator
FROM report.indicator
JOIN core.source USING (source)
WHERE status = 'projected' AND NOT source.is_projection AND indicator IN ('tfr', 'births')
