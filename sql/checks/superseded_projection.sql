SELECT
    'superseded_projection' AS kind,
    'note' AS severity,
    source,
    CASE WHEN min(country) = max(country) THEN min(country) END AS country,
    count(*) AS n,
    format(
        'The projection of {}{} is superseded by the revision of {}, which is loaded too. Cite the later one.',
        vintage, if(count(*) > 1, format(' for {:,} populations', count(*)), ''), superseded_by
    ) AS message
FROM core.release
JOIN core.source USING (source)
WHERE is_used AND is_projection AND superseded_by IS NOT NULL
GROUP BY source, vintage, superseded_by
ORDER BY ALL
