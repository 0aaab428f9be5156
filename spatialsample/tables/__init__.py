"""CSV and spreadsheets as people save them: cells, numbers, headings and codes."""
