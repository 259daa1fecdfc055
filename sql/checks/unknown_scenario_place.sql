-- A scenario of the project file that names a population which has no forecast, or a projection that is not loaded.
SELECT DISTINCT
    'unknown_scenario_place' AS kind,
    'warning' AS severity,
    format(
        'The scenario {} names {}, which has no forecast. Give an ISO code or a code of core.country, of a population '
        || 'with a yearly TFR for each of its last five years.',
        scenario, place
    ) AS message
FROM forecast.scenario
WHERE place IS NOT NULL AND place NOT IN (SELECT iso3 FROM forecast.country) AND NOT EXISTS (
    FROM forecast.summary AS forecasts
    JOIN core.country AS places USING (source, country)
    WHERE place IN (places.country, places.iso3)
)
UNION
SELECT
    'unknown_scenario_women',
    'warning',
    format(
        'The scenario {} takes its women from {}, which has none at all ages from 15 to 49, so it has no births. '
        || 'Load that projection with `projection = true`, and give the name of its source.',
        scenario, women
    )
FROM forecast.scenario AS scenarios
WHERE women IS NOT NULL AND NOT EXISTS (
    FROM forecast.projected_women WHERE source IN (scenarios.women, scenarios.women || '_projection')
)
ORDER BY ALL
