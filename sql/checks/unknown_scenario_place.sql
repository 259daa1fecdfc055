-- A scenario of the project file that names a population which has no forecast.
SELECT DISTINCT
    'unknown_scenario_place' AS kind,
    'warning' AS severity,
    format(
        'The scenario {} names {}, which has no forecast. Give an ISO code or a code of core.country, of a population '
        || 'with a yearly TFR for each of its last five years.',
        scenario, place
    ) AS message
FROM forecast.scenario
WHERE place IS NOT NULL AND NOT EXISTS (
    FROM forecast.summary AS forecasts
    JOIN core.country AS places USING (source, country)
    WHERE place IN (places.country, places.iso3)
)
ORDER BY ALL
