"""A report's content, and its three forms: HTML, a workbook and JSON."""
