"""Internal: the language server, which brings the checker into an editor."""
