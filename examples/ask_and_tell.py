"""Ask and tell: the evaluations stay in your hands, as they must for a laboratory or a queue of jobs."""

import cgo

problem = cgo.Problem(None, {"temperature": (20, 90), "minutes": (1, 60)}, maximize=True)

with cgo.Optimizer(problem, budget=300, seed=1) as optimizer:
    while not optimizer.done:
        points = optimizer.ask()
        optimizer.tell(
            [80 - (temperature - 65) ** 2 / 50 - (minutes - 25) ** 2 / 20 for temperature, minutes in points]
        )
    print(optimizer.result.variables, optimizer.result.f)
