"""Internal: script text in, diagnostics or a Plan out."""
