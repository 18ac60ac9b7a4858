"""Internal: a Plan, a problem and seeds in, Results out."""
