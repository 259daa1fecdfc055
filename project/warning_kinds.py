"""The kinds of warning that `accept` may list. A test holds this against the readers and the checks."""

_OF_FILES = """
    ages_as_groups ages_disagree ends_early figure_in_remark file_vanished forecast_left_out impossible_value
    incomplete index_dropped measure_assumed missing_value mistyped_code no_country no_line_end not_a_number
    not_loaded not_read_again open_age_group partial_orders partial_total revision_assumed same_vintage suppressed
    survey_births_cut survey_factor_missing timing total_only unclear_date unit_in_title unknown_age unknown_code
    unknown_column unknown_parity unknown_place unused_column unused_sheet years_kept
"""
_OF_FIGURES = """
    births_contradict_total births_disagree differs_from_provider group_not_formed impossible_parity marital_births
    married_women missing_ages missing_indicator mixed_vintages orders_disagree other_territory repeated_survey
    sources_disagree unknown_priority unknown_scenario_place unusual_value
"""
WARNING_KINDS = (*_OF_FILES.split(), *_OF_FIGURES.split())
