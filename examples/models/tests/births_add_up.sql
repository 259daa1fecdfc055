-- In every year, the births of the regions add up to those of the group.
SELECT
    year,
    sum(births) FILTER (country <> 'both_regions') AS of_regions,
    sum(births) FILTER (country = 'both_regions') AS of_group
FROM mart.yearbook
GROUP BY year
HAVING of_regions IS DISTINCT FROM of_group
