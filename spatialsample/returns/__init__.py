"""Field returns: reading what comes back from the field, and recording it in the survey's ledger.

`recording` is the way in. A file of returns goes through these stages:

1. It is opened as tables of cells: `sources`, `layers`. `other_draws` refuses the wrong file.
2. Its columns are sorted out: `metadata`, `positions`, `tick_columns`, `main_table`, `headings`.
3. Its cells are read as values: `answers`, `choices`, `number_checks`, `repeats`. `rows` leads
   these first three stages, and gives one `Row` for each visit. `plain_rows` does so for a table
   of people or the like.
4. Each row is matched to a selected unit: `matching`.
5. The rows become ledger entries: `entries`. Those from a field app's server go through
   `submissions`, `versions` and `unit_updates`. All are checked by `visits` and `conflicts`.

What is wrong with a row is noted on that row as a fault, and the work goes on. So one error can
list every bad row, and then nothing is recorded.

`xlsform` reads the team's questionnaire, and `merging` takes returns from a copy of the survey.
"""
