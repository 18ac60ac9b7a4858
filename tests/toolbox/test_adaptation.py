"""Evolution strategies, the credit policy, conditions and restarts."""

import numpy as np
import pytest
from staging import Stage, plane

import cgo

TURN = np.linalg.qr(np.random.default_rng(1).normal(size=(6, 6)))[0]


def ellipsoid(turn):
    return cgo.Problem(lambda x: np.square((x - 1) @ turn) @ np.logspace(0, 6, 6), [(-5, 5)] * 6, vectorized=True)


def test_step_sizes_travel_with_their_states_and_adapt_to_each_variable(script):
    text = """
        agents 60
        budget 30000
        group parents[10] init uniform update renew from child
        ES = self_adaptive(parents) -> child
        case A
          ES
    """
    assert cgo.solve(ellipsoid(np.eye(6)), script(text), seed=1).f < 1e-8


def test_the_covariance_adapts_to_a_rotated_valley(script):
    text = """
        agents 10
        budget 5000
        group model init gaussian_model update adapt_covariance from child
        ES = sample(model) -> child
        case A
          ES
    """
    assert cgo.solve(ellipsoid(TURN), script(text), seed=1).f < 1e-12


CREDIT = """
    agents 20
    budget 4000
    agent best init uniform update keep_better from child
    view bests from best
    DE = differential(best, bests) -> child
    IDLE = relay(bests, anyone, mutate=gaussian(sigma=10, genes=6)) -> child
    case A
      DE
      IDLE updates best
      weights credit(floor={})
"""


def test_credit_follows_gains_and_keeps_a_floor(script):
    def share_of_idle(floor):
        spent = cgo.solve(ellipsoid(np.eye(6)), script(CREDIT.format(floor)), seed=1).history.spent
        return spent["IDLE"][-1] / 4000

    assert share_of_idle(1) == pytest.approx(0.5, abs=0.03)
    assert 0.4 * 0.5 < share_of_idle(0.4) < 0.4
    assert share_of_idle(0) < 0.3


def test_credit_shares_evaluations_rather_than_calls(script):
    text = CREDIT.format(1).replace("IDLE updates", "IDLE take 1 updates").replace("budget 4000", "budget 8000")
    text = text.replace("relay(bests, anyone, mutate=gaussian(sigma=10, genes=6))", "bfgs(random, iterations=20)")
    spent = cgo.solve(ellipsoid(TURN), script(text), seed=1).history.spent
    assert spent["IDLE"][-1] / 8000 == pytest.approx(0.5, abs=0.1)


TIMED = """
    agents 4
    cycles 10
    agent best init uniform update keep_better from child
    view bests from best
    USUAL = relay(bests, own=best) -> child
    SPECIAL = random -> child
    case A
      USUAL
      SPECIAL take 1 {}
"""


@pytest.mark.parametrize(
    ("timing", "calls"),
    [
        ("every 3", 3),
        ("when after(0.7)", 4),
        ("every 2 when not after(0.7)", 3),
        ("when feasible and has_reals", 10),
        ("when has_reals(1)", 0),
        ("when has_equalities", 0),
        ("when at_most(dimension, 2) and cheap", 10),
        ("when expensive", 0),
        ("when stalled(best, cycles=3)", 2),
        ("when made_by(best, SPECIAL)", 0),
    ],
)
def test_conditions(script, timing, calls):
    assert cgo.solve(plane(2), script(TIMED.format(timing)), seed=1).history.spent["SPECIAL"][-1] == calls


RESIZED = """
    agents 20
    cycles 4
    agent best init uniform update keep_better from child
    view bests from best
    exchange growth = grow(first=4, factor=2) to best
    exchange renewal = restart to best
    exchange reduction = shrink(final=4) to best
    H = relay(bests, own=best) -> child
    case Growing
      H
      use growth every 2
      use renewal every 2
    case Shrinking
      H
      use reduction
"""


def test_a_restart_gives_more_agents_new_states(script):
    stage = Stage(script(RESIZED) + ":Growing", plane(1))
    made = [stage.cycle() for _ in range(4)]
    assert list(map(len, made)) == [4, 8, 8, 16]
    assert not np.isin(made[1], made[0]).any() and (made[2] == made[1]).all()
    assert stage.engine.results()[0].f == np.vstack(made).min()


def test_the_worst_agents_leave_in_step_with_progress(script):
    stage = Stage(script(RESIZED) + ":Shrinking", plane(1))
    start = np.sort(stage.points("best").ravel())
    for left in (16, 12, 8, 4):
        assert (np.sort(stage.cycle().ravel()) == start[:left]).all()
