"""A problem of pygmo's, passed as it is."""

import pygmo

import cgo

print(cgo.solve(pygmo.problem(pygmo.hock_schittkowski_71()), budget=1000, seed=1))
