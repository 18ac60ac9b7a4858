"""Internal: the problem model, its evaluation, adapters and benchmark suites."""
