"""Bytes to plain data and back. Nothing here knows a record."""
