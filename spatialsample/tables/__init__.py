"""Reading CSV files and spreadsheets as people save them.

A file is first read into a `Grid` of cells (`files`, `text`, `workbooks`). Its headings are then
found (`headings`), which gives a `Table` of named columns (`table`). The other modules interpret
what the cells hold: numbers (`notation`), ids and labels (`keys`, `codes`) and the names of
columns (`columns`).
"""
