-- The population of one source that a code, an ISO code or a name means. The other macros find theirs with it.
-- Example: FROM report.by_name('France').
CREATE MACRO report.by_name(
    called,  -- A code, an ISO code or a name, in any case and with or without accents.
    in_source := 'hfd'  -- The source to look in.
) AS TABLE
WITH spelt AS (
    -- The loaded files' own spelling wins: a district NO is not Norway.
    SELECT
        known.source, known.country, known.iso3,
        CASE
            WHEN known.country = called::TEXT THEN 1
            WHEN lower(trim(called::TEXT)) IN (lower(known.country), lower(known.iso3)) THEN 2
            WHEN lower(strip_accents(trim(called::TEXT))) = lower(strip_accents(known.name)) THEN 3
            WHEN lower(strip_accents(trim(called::TEXT))) = lower(strip_accents(other.alias)) THEN 4
        END AS fit
    FROM core.country AS known
    LEFT JOIN core.alias AS other USING (source, country)
),
meant AS (
    SELECT spelt.source, spelt.country, spelt.fit FROM spelt WHERE spelt.fit IS NOT NULL
    UNION ALL
    SELECT known.source, known.country, 5 FROM core.country AS known JOIN spelt USING (iso3) WHERE spelt.fit IS NOT NULL
),
best AS (
    SELECT DISTINCT meant.country FROM meant
    WHERE meant.source = in_source AND meant.fit = (SELECT min(own.fit) FROM meant AS own WHERE own.source = in_source)
),
answer AS (
    SELECT
        count(*) AS n, min(best.country) AS code, string_agg(best.country, ', ' ORDER BY best.country) AS codes,
        (SELECT array_to_string(list_sort(list(DISTINCT meant.source)), ', ') FROM meant) AS sources
    FROM best
)
SELECT in_source::TEXT AS source, answer.code AS country
FROM answer
WHERE CASE
    WHEN answer.n = 1 THEN true
    WHEN answer.n > 1 THEN error(concat('Several populations are called ', called, '. Name one of ', answer.codes))
    WHEN answer.sources <> '' THEN error(concat(
        'There are no figures for ', called, ' in source ', in_source, ', but in ', answer.sources,
        '. `fertility describe` with the name of the macro shows how to name a source'
    ))
    ELSE error(concat('There is no country ', called, '. The table core.country lists them'))
END
