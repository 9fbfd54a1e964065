"""The HTTP API. docs/api.md is the reference."""
