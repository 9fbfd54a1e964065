"""The verifier of a whole recovery: it holds the revised scenario and its plan against the day that they came from.

It uses none of the solver's code. A trip that runs whole and on time is only compared with its booking, so the work
grows with what the recovery changed.
"""

from collections.abc import Mapping, Sequence

from shared.disruption import Disruption
from shared.plan import Plan, Problem
from shared.scenario import Scenario
from shared.verification.plan import verify
from shared.verification.recovery import cost, past, restrictions, room, timekeeping, units
from shared.verification.recovery.case import RecoveryUnderTest

CHECKS = (
    past.history_is_kept,
    past.closed_tracks_are_closed,
    past.trips_that_have_left_stand,
    past.units_are_where_they_were_left,
    past.km_are_counted_once,
    timekeeping.pieces_keep_their_terms,
    timekeeping.no_leg_runs_twice,
    timekeeping.no_piece_is_early_or_fast,
    timekeeping.withdrawn_legs_do_not_run,
    timekeeping.no_trip_is_held_for_too_long,
    timekeeping.trips_are_cut_where_trains_can_turn,
    timekeeping.trains_have_time_to_turn,
    timekeeping.empty_runs_follow_the_track,
    restrictions.no_train_enters_a_blockage,
    restrictions.no_trains_meet_on_a_single_track,
    restrictions.trains_lose_time_in_slow_running,
    restrictions.no_train_uses_a_closed_station,
    units.failed_units_stay_in_the_first_depot,
    units.dead_units_stand_and_carry_nobody,
    units.units_are_where_they_are_reported,
    units.trips_have_their_reported_units,
    units.decisions_are_accounted_for,
    units.nothing_new_starts_within_the_notice,
    room.held_trains_have_platforms,
    room.trains_keep_their_headway,
    room.no_trains_meet_on_a_single_line,
    room.no_train_stands_in_the_way,
)


def verify_recovery(
    scenario: Scenario,
    plan: Plan,
    disruptions: Sequence[Disruption],
    revised: Scenario,
    new_plan: Plan,
    *,
    costs: Mapping[str, float] | None = None,
    max_hold_minutes: float | None = None,
) -> list[Problem]:
    """Every rule that a recovery breaks and every figure that it misstates; none if it is valid.

    `plan` is the plan in force for `scenario`, and `new_plan` solves `revised`. Pass `costs` and `max_hold_minutes` if
    the recovery was given them.
    """
    problems = verify(revised, new_plan)
    if any(problem.kind == "mismatch" for problem in problems):
        return problems
    if costs or max_hold_minutes is not None:
        hold = scenario.max_hold_minutes if max_hold_minutes is None else max_hold_minutes
        scenario = scenario.replace(costs=scenario.costs.replace(**(costs or {})), max_hold_minutes=hold)
    case = RecoveryUnderTest(scenario, plan, disruptions, revised, new_plan)
    return [*problems, *(_unreadable(case) or [*_broken(case), *cost.figures_are_true(case)])]


def broken_choices(
    scenario: Scenario, plan: Plan, disruptions: Sequence[Disruption], revised: Scenario, new_plan: Plan
) -> list[Problem]:
    """The part of `verify_recovery` that `verify` cannot see, without the figures. The earliest problem comes first."""
    case = RecoveryUnderTest(scenario, plan, disruptions, revised, new_plan)
    return _unreadable(case) or _broken(case)


def _unreadable(case: RecoveryUnderTest) -> list[Problem]:
    """The faults that leave nothing sensible for the other checks to judge."""
    differences = list(past.railway_is_the_same(case.scenario, case.revised, case.now))
    return differences or list(timekeeping.pieces_belong_to_their_trips(case))


def _broken(case: RecoveryUnderTest) -> list[Problem]:
    return sorted((problem for check in CHECKS for problem in check(case)), key=lambda problem: problem.time or 0)
