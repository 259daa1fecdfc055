WITH wanted AS (
    SELECT DISTINCT source, part_of, year FROM model.small_area_input WHERE part_of IS NOT NULL
),
chosen AS (
    SELECT
        wanted.*,
        places.source AS parent_source,
        places.country AS parent_country,
        CASE WHEN summary.tfr_se IS NOT NULL THEN summary.births END AS births
    FROM wanted
    JOIN (SELECT source, country, unnest([country, iso3]) AS label FROM core.country) AS places
        ON places.label = wanted.part_of
    JOIN core.source AS sources ON sources.source = places.source
    JOIN period.summary AS summary
        ON (summary.source, summary.country, summary.year) = (places.source, places.country, wanted.year)
    -- Another source lends only counts: districts' own births say more of their parent than an estimate does.
    WHERE summary.tfr_basis <> 'published' AND (
        places.source = wanted.source OR (sources.rank IS NOT NULL AND NOT sources.is_estimate)
    )
    QUALIFY row_number() OVER (
        PARTITION BY wanted.source, wanted.part_of, wanted.year
        ORDER BY places.source <> wanted.source, sources.rank, places.country <> wanted.part_of, places.country
    ) = 1
)
SELECT chosen.*, rates.age, rates.asfr
FROM chosen
JOIN period.asfr_1 AS rates
    ON (rates.source, rates.country, rates.year) = (chosen.parent_source, chosen.parent_country, chosen.year)
