"""A simulation that gives objective and constraint together, sometimes fails, runs on two cores and can be resumed."""

import cgo


def simulate(x):
    width, depth = x
    if depth > 12 * width:
        raise RuntimeError("the beam buckled")
    stress = 6 * 2000 / (width * depth**2)
    return {"f": width * depth, "g": {"stress": stress - 160}}


if __name__ == "__main__":
    problem = cgo.Problem(simulate, {"width": (0.5, 5), "depth": (1, 20)})
    for budget in (300, 600):  # the second call makes only the 300 evaluations that are new
        print(cgo.solve(problem, budget=budget, seed=1, workers=2, on_failure="continue", store="beam.db"))
