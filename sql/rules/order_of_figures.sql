-- Of several figures of one place, year and measure, the one with the lowest number is best.
-- The rules stand in their order. As one number, its least is found faster than the first of an ordering.
preference + 10000 * (
    16 * (status = 'projected')::INT + 8 * is_superseded::INT + 4 * (year_width > 1)::INT
    + 2 * (misfit IS NOT NULL)::INT + (dated IS NOT NULL)::INT
)
