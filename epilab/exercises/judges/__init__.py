"""The judges for lesson NN are in the module lessonNN, which is imported only when it is needed."""

from importlib import import_module

from ..exercise import REGISTRY, Exercise

# With this index, one exercise can be found without importing the judges of the others.
_NAMES = {
    0: "enough_beds count_to_share",
    1: "morning_cases exact_pair_chance daily_bookkeeping half_way_time p_from_two_counts",
    2: "head_count_r0 euler_step rk4_step doubling_time r0_from_doubling school_by_eye sent_to_bed",
    3: "waning_jacobian jacobian_by_nudging herd_immunity_in_heads final_susceptible "
    "years_between_waves rabid_foxes",
    4: "flat_enough highest_after_release lockdown_delay fewest_lockdown_days hospital_model "
    "days_until_reopening",
    5: "beta_from_endemic_level sisd_final_deaths mild_reinfection_model "
    "distancing_against_relapse next_generation_number r0_with_clearance",
    6: "confinement_threshold scaled_rates milder_reinfection_model endemic_halving_time "
    "thermostat fortnight_of_freedom",
    7: "seir_r0_from_growth infectious_from_new_cases fixed_stay_r0_from_growth "
    "isolation_deadline silent_cases_model",
    8: "wait_and_chance gillespie_step extinction_in_pairs collisions_in_a_hall growth_of_a_front",
    9: "weekly_reports most_likely_share school_r0_interval peak_from_five_days forecast_error",
    10: "halving_after_lockdown hidden_herd_immunity latest_rates forecast_shelf_life "
    "same_day_other_story",
    12: "merge_age_groups children_among_first_cases children_to_immunise "
    "susceptibility_from_survey proportionate_mixing_r0",
    13: "coverage_when_protection_fades rubella_break_even cautious_campaign_gap "
    "leaky_vaccine_on_trial when_the_old_go_first",
    14: "natural_period_formula seasonal_swing coverage_for_three_year_waves "
    "days_until_a_spark_catches fade_outs_in_a_record",
    15: "isolated_offspring two_ways_to_curb_sars takeoff_from_tracing clumped_contacts_threshold "
    "named_by_a_contact",
    16: "gamma_interval_r cori_window r_behind_testing_drive nowcast_from_triangle "
    "fatality_while_growing",
    17: "next_stay_chance metropolis_in_turn walker_steps_needed beds_under_doubt "
    "posterior_log_score",
}
LESSONS = list(_NAMES)
LESSON_OF = {name: number for number, names in _NAMES.items() for name in names.split()}


def of_lesson(number: int) -> dict[str, Exercise]:
    """Return a lesson's exercises by name, in order."""
    return REGISTRY[import_module(f"{__name__}.lesson{number:02}").__name__]


def find(name: str) -> Exercise | None:
    """Return the course's exercise of this name, if there is one."""
    return of_lesson(LESSON_OF[name]).get(name) if name in LESSON_OF else None
