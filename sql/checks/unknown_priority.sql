SELECT
    'unknown_priority' AS kind,
    'warning' AS severity,
    format(
        'The priority of fertility.toml names "{}", which is no loaded source.{}',
        wanted.source,
        coalesce(
            (
                SELECT ' The nearest is "' || arg_min(loaded.source, (levenshtein(loaded.source, wanted.source), loaded.source)) || '".'
                FROM core.source AS loaded
            ),
            ''
        )
    ) AS message
FROM core.priority AS wanted
ANTI JOIN core.source USING (source)
ORDER BY position
