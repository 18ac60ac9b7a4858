"""Internal: what rules are made of. `cgo.extend` offers the supported part."""
