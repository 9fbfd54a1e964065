"""The tables that people work from, as CSV or xlsx. docs/tables.md is the reference."""

from services.formats.outputs.download import (
    MEDIA_TYPES,
    TABLES,
    Download,
    Format,
    TableName,
    output_rows,
    output_table,
)

__all__ = ["MEDIA_TYPES", "TABLES", "Download", "Format", "TableName", "output_rows", "output_table"]
