"""The rules and chunk types that ship with CGO, one family to a module."""
