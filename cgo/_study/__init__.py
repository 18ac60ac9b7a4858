"""Internal: many runs, their store and their statistics."""
