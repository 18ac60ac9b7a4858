"""Data: the grammar of the script language and the JSON Schemas."""
