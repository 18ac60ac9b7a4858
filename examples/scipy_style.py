"""SciPy's conventions: by `cgo.minimize` itself, or as a method of `scipy.optimize.minimize`."""

from scipy.optimize import Bounds, LinearConstraint, minimize, rosen

import cgo

bounds, limit = Bounds([-2, -2], [2, 2]), LinearConstraint([[1, 1]], ub=1)

found = cgo.minimize(rosen, bounds, constraints=limit, maxfev=2000, rng=1)
print(found.x, found.fun)

found = minimize(rosen, [0, 0], bounds=bounds, constraints=limit, method=cgo.minimize, options={"maxfev": 2000})
print(found.x, found.fun)
