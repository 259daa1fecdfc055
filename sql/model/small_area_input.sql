WITH districts AS (
    SELECT places.source, places.country, places.part_of, subgroups.country IS NOT NULL AS is_subgroup
    FROM core.country AS places
    LEFT JOIN (SELECT DISTINCT source, country FROM core.subgroup) AS subgroups USING (source, country)
    -- Without part_of, a population is a district unless it has an ISO code or parts of its own.
    WHERE places.kind = 'part' OR (
        places.kind = 'country' AND places.iso3 IS NULL AND NOT EXISTS (
            FROM core.country AS parts WHERE parts.source = places.source AND parts.part_of = places.country
        )
    )
),
counts AS (
    SELECT source, country, year, age, age_width, is_open, part_of, is_subgroup, births, exposure
    FROM period.asfr
    JOIN districts USING (source, country)
    WHERE births IS NOT NULL AND exposure IS NOT NULL
),
small AS (
    SELECT source, part_of, is_subgroup FROM counts GROUP BY source, part_of, is_subgroup, country, year
    HAVING sum(births) < 10000
)
SELECT counts.*
FROM counts
SEMI JOIN small ON small.source = counts.source
    AND small.part_of IS NOT DISTINCT FROM counts.part_of
    AND small.is_subgroup = counts.is_subgroup
