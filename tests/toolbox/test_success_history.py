import numpy as np
import pytest
from staging import Stage, plane

import cgo
from cgo._engine.site import bound
from cgo.extend import COST

SCRIPT = """
    param CR = 0.5
    agents 2000
    cycles 9
    SPEC-MP
      agent best       init uniform                   update keep_better from trial
      group pool[4]    init uniform                   update keep_best   from trial
      group archive[4] init empty                     update keep_beaten(by=trial) from best
      group history    init success_history(2, cr=CR) update learn_from_gains(over=best, mean={}) from trial
    SPEC-G
      G = to_pbest(own=best, pool=pool, archive=archive, history=history) -> trial
    SPEC-MM
      case A
        G
"""


def staged(script, mean="arithmetic", **params):
    stage = Stage(script(SCRIPT.format(mean)), plane(10), **params)
    stage.put("best", np.full(10, 0.25), 0.3)
    stage.put("pool", np.full(10, 0.5))
    return stage


def rates_of(stage):
    trait = stage.engine.site.trait("f_and_cr")
    return stage.chunks["candidates"].tags[0, 0, :, trait : trait + 2].T


def test_the_trial_moves_by_its_own_f_in_a_share_cr_of_the_variables(script):
    stage = staged(script)
    trials, (f, cr) = stage.cycle(), rates_of(stage)
    assert trials.max(axis=1) == pytest.approx(0.25 + f * (0.5 - 0.25))
    assert (trials > 0.25).mean() == pytest.approx(0.1 + 0.9 * 0.5, abs=0.02)
    assert [cr.mean(), cr.std()] == pytest.approx([0.5, 0.1], abs=0.01)
    # A Cauchy variable of scale 0.1 is within 0.1 of its centre half the time, and 6.3% of it lies in each cut tail.
    assert [(abs(f - 0.5) < 0.1).mean(), (f == 1).mean()] == pytest.approx([0.5 / 0.937, 0.063 / 0.937], abs=0.05)


def test_the_last_donor_may_come_from_the_archive_and_a_bound_is_met_halfway(script):
    stage = staged(script, CR=1)
    stage.put("archive", np.ones(10))
    trials, (f, _) = stage.cycle(), rates_of(stage)
    archived = trials.min(axis=1) < 0.25
    moved = 0.25 + f * 0.25 + f * (0.5 - 1)
    assert archived.mean() == pytest.approx(4 / 7, abs=0.04)
    assert trials.min(axis=1)[archived] == pytest.approx(moved[archived])
    stage.put("best", np.full(10, 0.25), 0.3)
    stage.put("pool", np.zeros(10))
    stage.put("archive", np.ones(10))
    assert 0.125 in stage.cycle()


@pytest.mark.parametrize(("mean", "learnt"), [("arithmetic", 2.6 / 4), ("lehmer", 1.96 / 2.6)])
def test_the_means_are_weighted_by_the_gains(script, mean, learnt):
    stage = staged(script, mean)
    memory, history, trials = stage.engine.memory, stage.chunks["history"], stage.chunks["candidates"]
    stage.put("best", np.zeros(10), 5.0)
    stage.put("candidates", np.zeros(10), 5.0)
    trials.tags[0, 0, :3, COST] = 4, 2, 6  # gains of 1 and 3, a loss, and then ties
    rates_of(stage)[:] = 0.9
    rates_of(stage)[:, :2] = [0.5, 1.0], [0.2, 0.8]
    site = stage.engine.site.at(work=memory.slots(trials), source=trials, target=history)
    learn = bound(memory, memory.plan.chunks["history"].update)(site)
    learn()
    assert history.f[0, 0] == pytest.approx([(0.25 + 3) / (0.5 + 3), 0.5])
    assert history.cr[0, 0] == pytest.approx([learnt, 0.5])
    trials.tags[0, 0, :2, COST] = 5
    learn()
    assert history.next_slot[0, 0] == 1


@pytest.mark.parametrize("case", ["SHADE", "L-SHADE"])
def test_shade_solves_a_shifted_rastrigin(case):
    def rastrigin(x):
        return ((x - 1) ** 2 + 20 * np.sin(np.pi * x) ** 2).sum(axis=1)

    assert cgo.solve(cgo.Problem(rastrigin, [(-5, 5)] * 5, vectorized=True), f"shade:{case}", seed=1).f < 1e-6
