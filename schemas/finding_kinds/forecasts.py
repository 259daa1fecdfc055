"""What the forecasts find."""

from fertility.schemas.finding_kinds import withholds

KINDS = (withholds("unknown_scenario_women", "A scenario names a projection of women that is not loaded."),)
