"""Run folders, tables and the report."""
