SELECT source, country, year, indicator, status = 'projected' AS is_projected
FROM report.indicator
JOIN core.source USING (source)
WHERE (status = 'projected' OR reason IS NOT NULL) AND NOT source.is_projection AND indicator IN ('tfr', 'births')
UNION ALL
SELECT source, country, year, unnest(['tfr', 'births']), false
FROM period.summary
SEMI JOIN (FROM raw.marks WHERE mark = 'not_calendar_year') USING (source, country)
