"""A problem of pymoo's, passed as it is."""

from pymoo.problems.single import G6

import cgo

print(cgo.solve(G6(), budget=1000, seed=1))
