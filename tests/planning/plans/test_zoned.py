"""The optimiser for zones, on bare arrays, against the engine's own rule and brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.planning.optimise.zoned import solve
from gridrisk.planning.optimise.zoned.bound import LineBound
from gridrisk.planning.optimise.zoned.knapsack import pack
from gridrisk.planning.optimise.zoned.problem import Plan, State, ZonedProblem
from gridrisk.reliability.calibration import shipped_calibration
from gridrisk.reliability.restoration import Repairs
from gridrisk.reliability.tree import Tree
from gridrisk.reliability.zones import Zones

SEEDS = st.integers(0, 10**6)
PAIRS = np.array([[0, 1, 0, 1], [0, 0, 2, 2]])  # nothing, poles, wires, both


def random_problem(seed, sections=6, lines=3, sites=2, timed=True):
    rng = np.random.default_rng(seed)
    parent = np.array([rng.integers(max(n - 3, 0), n) if n else -1 for n in range(sections)])
    per_hour = rng.uniform(1, 100, sections)
    order = np.argsort(-Tree(parent).downstream(per_hour), kind="stable")
    parent, per_hour = np.append(np.argsort(order), -1)[parent[order]], per_hour[order]
    free = 1 + rng.permutation(sections - 1)
    device_cost = np.full(sections, np.inf)
    device_cost[free[:sites]] = rng.integers(5, 30, sites)
    protected = np.isin(np.arange(sections), [0, *free[sites:][::3]])
    share = np.ones((sections, 3, 1))
    share[:, 1:] = rng.uniform(0.55, 0.95, (sections, 2, 1))
    hazard = rng.uniform(0.1, 1, (sections, 1, 3)) * [0.05, 0.5, 2] * share
    price = rng.integers(5, 40, (lines, 3)) * [0, 1, 1]
    return ZonedProblem(
        parent=parent,
        line=rng.permutation(np.arange(sections) % lines),
        protected=protected,
        on_trunk=np.arange(sections) % 2 == 0,
        device_cost=device_cost,
        per_hour=per_hour * timed,
        per_outage=rng.uniform(0, 500, sections),
        rate=np.array([0.3, 0.05, 0.01]),
        half=np.array([0, 1, 0]),
        hazard=hazard.astype(np.float32),
        work_hours=(hazard * rng.uniform(2, 4, (sections, 1, 1))).astype(np.float32),
        repair=rng.uniform(0, 3, (2, lines, 3)),
        trials=PAIRS,
        cost=price[:, PAIRS].sum(axis=1).astype(float),
        upkeep=np.zeros((lines, 4)),
        repairs=Repairs(
            outage_hours=1,
            calibration=shipped_calibration(),
            crews=(None, None, 100)[seed % 3],
            length_km=10,
        ),
    )


def engine_loss(problem, option, placed):
    """Return a plan's loss by `Zones`, with none of the optimiser's code."""

    def under(table, rows, option):
        return table[rows, PAIRS[0, option]] + table[rows, PAIRS[1, option]] - table[rows, 0]

    where = np.arange(placed.size), option[problem.line]
    zones = Zones(problem.parent, problem.protected | placed, problem.per_hour)
    loss = under(problem.repair.sum(axis=0), np.arange(option.size), option).sum()
    damage = (under(x.astype(float), *where).T for x in (problem.hazard, problem.work_hours))
    for rate, hazard, work in zip(problem.rate, *damage, strict=True):
        p, delay = -np.expm1(-hazard), problem.repairs.calibration.delay_hours
        pace = problem.repairs.pace(work.sum())
        hours = zones.outage(zones.faulted(p), zones.total(work), pace, delay).hours
        loss += rate * (hours[zones.of_section] @ problem.per_hour)
        loss += rate * (zones.unsupplied(p) @ problem.per_outage)
    return loss


def least_loss(problem, budget, devices=True):
    sites = np.flatnonzero(np.isfinite(problem.device_cost) & devices)
    losses = []
    for option in map(np.array, product(range(4), repeat=len(problem.cost))):
        for chosen in product([False, True], repeat=sites.size):
            placed = np.isin(np.arange(problem.parent.size), sites[list(chosen)])
            cost = problem.cost[np.arange(option.size), option].sum()
            if cost + problem.device_cost[placed].sum() <= budget:
                losses.append(engine_loss(problem, option, placed))
    return min(losses)


def random_plan(problem, seed):
    rng = np.random.default_rng(seed)
    placed = np.isfinite(problem.device_cost) & (rng.random(problem.parent.size) < 0.5)
    return Plan(rng.integers(0, 4, len(problem.cost)), placed)


@given(SEEDS)
def test_a_plan_and_each_device_are_worth_what_the_engine_says(seed):
    problem = random_problem(seed, sections=12, lines=5, sites=6)
    state = State(problem, plan := random_plan(problem, seed))
    assert state.loss == pytest.approx(engine_loss(problem, *plan), rel=1e-6)
    for site in np.flatnonzero(np.isfinite(problem.device_cost)):
        here = np.arange(12) == site
        without, with_it = (
            engine_loss(problem, plan.option, x) for x in (plan.placed & ~here, plan.placed | here)
        )
        assert state.device_gains[site] == pytest.approx(without - with_it, abs=1e-6 * state.loss)


@given(SEEDS)
def test_the_gain_from_a_small_change_is_what_the_engine_says(seed):
    problem = random_problem(seed, sections=9, lines=4)
    slight = {
        name: (table := getattr(problem, name))[:, :1] + 0.01 * (table - table[:, :1])
        for name in ("hazard", "work_hours")
    }
    problem = replace(problem, **slight, repair=0 * problem.repair)
    state = State(problem, plan := random_plan(problem, seed))
    now = engine_loss(problem, *plan)
    for line, option in product(range(4), range(4)):
        other = np.where(np.arange(4) == line, option, plan.option)
        saved = now - engine_loss(problem, other, plan.placed)
        assert state.gains[line, option] == pytest.approx(saved, abs=0.02 * abs(state.gains).max())


@settings(max_examples=15)
@given(SEEDS, st.integers(0, 120))
def test_equals_exhaustive_search_with_devices_and_combined_measures(seed, budget):
    problem = random_problem(seed)
    solution = solve.Solver(problem).solve(budget)
    assert (solution.gap, solution.complete) == (0, True)
    assert problem.spent(solution.plans[0]) <= budget
    best = least_loss(problem, budget)
    assert engine_loss(problem, *solution.plans[0]) == pytest.approx(best, rel=1e-6)


def test_the_search_for_large_problems_comes_near_the_optimum_of_small_ones(monkeypatch):
    shares = []
    for seed in range(8):
        problem = random_problem(seed, sections=10, lines=6, sites=3)
        solver = solve.Solver(problem)
        best = solver.solve(90)
        with monkeypatch.context() as patch:
            patch.setattr(solve, "every_plan", lambda *_: None)
            found = solver.solve(90)
        assert best.complete
        assert problem.spent(found.plans[0]) <= 90
        ours, most = (solver.least.loss - State(problem, x.plans[0]).loss for x in (found, best))
        shares.append(ours / most)
    assert min(shares) > 0.95
    assert np.mean(shares) > 0.99


def test_the_search_finds_measures_that_pay_only_together(monkeypatch):
    """The storm cuts off nearly everyone. Adding measures one at a time gains 92% of the most."""
    problem = random_problem(7, sections=8, lines=6, sites=1)
    left = np.float32([1, 0.51, 0.51])[:, None].repeat(3, axis=1)
    severe = {"hazard": 4 * problem.hazard[:, :1, 2:] * left}
    problem = replace(problem, **severe, per_hour=0 * problem.per_hour, repair=0 * problem.repair)
    (best,) = solve.every_plan(problem, 120, 1)
    monkeypatch.setattr(solve, "every_plan", lambda *_: None)
    (found,) = solve.Solver(problem).solve(120).plans
    assert engine_loss(problem, *found) == pytest.approx(engine_loss(problem, *best), rel=1e-4)


@given(SEEDS, st.integers(20, 120), st.booleans())
def test_the_ceiling_holds_from_any_plan_where_outages_last_a_fixed_time(seed, budget, thorough):
    problem = random_problem(seed, lines=3, sites=0, timed=False)
    plan = random_plan(problem, seed)
    state = State(problem, plan if problem.spent(plan) <= budget else problem.least)
    more = LineBound(state, budget, thorough).more
    assert state.loss - more <= least_loss(problem, budget) + 1e-5 * state.loss


@settings(max_examples=60)
@given(SEEDS, st.integers(0, 150))
def test_the_knapsack_equals_exhaustive_search(seed, spare):
    rng = np.random.default_rng(seed)
    gain, cost = rng.normal(3, 4, (6, 4)), rng.integers(0, 50, (6, 4)).astype(float)
    cost[:, 1:][rng.random((6, 3)) < 0.2] = np.inf
    budget, rows = cost.min(axis=1).sum() + spare, np.arange(6)
    every = np.array(list(product(range(4), repeat=6)))
    best = gain[rows, every].sum(axis=1)[cost[rows, every].sum(axis=1) <= budget].max()
    packed = pack(gain, cost, budget)
    assert cost[rows, packed.option].sum() <= budget
    assert gain[rows, packed.option].sum() == pytest.approx(best) == packed.ceiling


def test_no_more_than_three_reclosers_stand_in_series():
    problem = random_problem(0, sections=12, lines=12, sites=11)
    problem = replace(problem, parent=np.arange(-1, 11), on_trunk=np.ones(12, bool))
    assert solve.Solver(problem).solve(1e4).plans[0].placed.sum() == 3
