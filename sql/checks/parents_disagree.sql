-- Two states can each have a Neustadt, and one's births must not meet the other's women unnoticed.
SELECT
    'parents_disagree' AS kind,
    'warning' AS severity,
    source,
    country,
    format(
        'The births of {0} are of a place in {1}, and its women of one in {2}. If these are two places, their rates are wrong: give each a name of its own with labels in a mapping.',
        country, births.part_of, women.part_of
    ) AS message
FROM (FROM raw.places WHERE item = 'part_of') AS births
JOIN (FROM raw.places WHERE item = 'women_part_of') AS women USING (source, country)
WHERE births.part_of <> women.part_of AND births.file_id IN (
    SELECT file_id FROM meta.dataset AS held WHERE held.item = 'births_by_age' AND held.country = births.country
)
ORDER BY ALL
