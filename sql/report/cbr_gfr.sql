WITH ranked AS (
    SELECT
        source,
        country,
        dense_rank() OVER by_cbr AS x,
        dense_rank() OVER by_gfr AS y,
        -- Twice the mid-rank, which keeps the sums whole and so the same in any order.
        (rank() OVER by_cbr + count(*) OVER by_cbr)::HUGEINT AS mid_x,
        (rank() OVER by_gfr + count(*) OVER by_gfr)::HUGEINT AS mid_y
    FROM period.summary
    WHERE kind <> 'aggregate' AND cbr IS NOT NULL AND gfr IS NOT NULL
    WINDOW by_cbr AS (PARTITION BY source ORDER BY cbr), by_gfr AS (PARTITION BY source ORDER BY gfr)
),
-- Comparing all pairs would take quadratic time. A discordant pair has one highest bit in which its two y differ,
-- so for each bit, count the earlier rows with a 1 there among those that agree above it.
bits AS (
    SELECT
        source,
        (y >> place) & 1 AS digit,
        sum((y >> place) & 1) OVER (
            PARTITION BY source, place, y >> (place + 1) ORDER BY x, y ROWS UNBOUNDED PRECEDING
        ) AS ones_so_far
    FROM ranked, range(32) AS places (place)
    WHERE (SELECT max(y) FROM ranked) >> place > 0
),
discordant AS (
    SELECT source, coalesce(sum(ones_so_far) FILTER (digit = 0), 0) AS pairs FROM bits GROUP BY source
),
ties AS (
    SELECT source, x, y, count(*) * (count(*) - 1) // 2 AS pairs
    FROM ranked
    GROUP BY GROUPING SETS ((source), (source, x), (source, y), (source, x, y))
),
pairs AS (
    SELECT
        source,
        sum(pairs) FILTER (x IS NULL AND y IS NULL) AS in_all,
        sum(pairs) FILTER (x IS NOT NULL AND y IS NULL) AS tied_x,
        sum(pairs) FILTER (x IS NULL AND y IS NOT NULL) AS tied_y,
        sum(pairs) FILTER (x IS NOT NULL AND y IS NOT NULL) AS tied_both
    FROM ties
    GROUP BY source
),
moments AS (
    SELECT
        source,
        count(*) AS n,
        count(DISTINCT country) AS countries,
        n * sum(mid_x * mid_y) - sum(mid_x) * sum(mid_y) AS xy,
        n * sum(mid_x * mid_x) - sum(mid_x) * sum(mid_x) AS xx,
        n * sum(mid_y * mid_y) - sum(mid_y) * sum(mid_y) AS yy
    FROM ranked
    GROUP BY source
)
SELECT
    source,
    n,
    countries,
    xy::DOUBLE / sqrt(xx::DOUBLE * yy::DOUBLE) AS spearman,
    (in_all - tied_x - tied_y + tied_both - 2 * discordant.pairs)::DOUBLE
        / sqrt((in_all - tied_x)::DOUBLE * (in_all - tied_y)::DOUBLE) AS kendall
FROM moments
JOIN pairs USING (source)
JOIN discordant USING (source)
