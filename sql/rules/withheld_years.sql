-- Why a source of the reporting tables lacks figures that its files have. The words can quote a figure.
SELECT years.iso3, year, source || ' ' || year || ': ' || coalesce(withheld, caution) AS note
FROM period.summary AS years
JOIN core.source USING (source)
WHERE (withheld IS NOT NULL OR ages_cut) AND years.iso3 IS NOT NULL AND rank IS NOT NULL
    AND is_confidential IS NOT TRUE AND NOT source.is_projection
