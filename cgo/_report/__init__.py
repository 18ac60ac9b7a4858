"""Internal: a study as HTML, tables and figures."""
