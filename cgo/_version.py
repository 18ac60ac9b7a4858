"""The release, which stores record."""

VERSION = "0.1.0"
