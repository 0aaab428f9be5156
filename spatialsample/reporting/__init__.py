"""Estimates as people read them: text, tables, maps, reports and the export for R."""
