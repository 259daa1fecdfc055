"""What the checks of the computed figures find."""

from fertility.schemas.finding_kinds import informs, withholds

KINDS = (
    withholds("ages_cut", "An extract lacks some of its provider's ages, so its rates are not added up."),
    withholds("births_contradict_total", "The births by age are far from their total, or most have no known age."),
    informs("births_disagree", "The births by age are a little off their total. Each rate uses the one that it needs."),
    informs("differs_from_provider", "A figure that we compute is not the one that the provider prints."),
    informs("end_groups", "The women stop before age 50, so older and younger mothers count in the end groups."),
    withholds("group_not_formed", "A source cannot form one of the project's groups."),
    withholds("group_without_ages", "A group has no TFR, because its members have no women and births by age."),
    withholds("impossible_figure", "No population can have a figure, as after a wrong unit or with part of a year."),
    withholds("impossible_parity", "A cohort has more births of an order than women who could have had them."),
    withholds("incomplete_group", "A group has no figure in a year where one of its members has none."),
    withholds("marital_births", "The births inside and outside marriage do not add up to all births."),
    withholds("married_women", "There are more married women than women."),
    withholds("missing_ages", "The rates by age have a gap, so they give no TFR."),
    withholds("missing_indicator", "The World Bank's age groups of women are not all loaded, so there is no GFR."),
    informs("mixed_vintages", "Two files that are used together come from different releases."),
    withholds("no_total_population", "A population by age cannot be summed, so there is no crude birth rate."),
    informs("nobody_at_risk", "An age group has neither women nor births, and adds nothing to the TFR."),
    informs("orders_disagree", "The birth orders add up to a little more or less than the TFR."),
    withholds("orders_withheld", "The birth orders are far from the TFR, or most births have no known order."),
    withholds("other_territory", "HFD's figures are of another territory, so they get no CBR and are passed over."),
    withholds("sources_disagree", "Two sources are far apart. Your own figure is passed over if it is ten times off."),
    informs("superseded_projection", "A later revision of a projection is loaded too."),
    informs("unknown_priority", "The project's `priority` names a source that is not loaded."),
    informs("unknown_scenario_place", "A scenario names a place that has no forecast."),
    informs("unusual_value", "A figure is possible, but outside the usual range."),
)
