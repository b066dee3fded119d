"""The shield: a stream of targets in, and out come commands that each hold a proven way to stop."""
