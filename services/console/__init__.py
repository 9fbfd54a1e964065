"""The control-room console, and the standalone report that shares its pictures. See docs/console.md."""
