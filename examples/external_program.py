"""A program in any language, described in a TOML file. The same from the shell: cgo run default program/beam.toml."""

from pathlib import Path

import cgo

problem = cgo.Problem.from_program(Path(__file__).parent / "program" / "beam.toml")
result = cgo.solve(problem, budget=300, seed=1)
print(result.variables, result.f)
