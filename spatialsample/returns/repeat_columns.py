"""Giving the columns of a repeat's table the names of their variables."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from spatialsample.returns.aliases import question_aliases, variable_aliases
from spatialsample.returns.answers import AnswerReader
from spatialsample.returns.columns import NamedColumns, name_columns
from spatialsample.returns.headings import Headings
from spatialsample.survey.questionnaire import Item, Questionnaire, row_count_variable
from spatialsample.tables.keys import fold
from spatialsample.tables.table import Table


def repeat_columns(
    table: Table,
    repeat: str,
    items: Sequence[Item],
    taken_names: Collection[str],
    reader: AnswerReader,
) -> NamedColumns:
    """Name the columns with answers. One whose name is taken gets the repeat's in front."""
    survey = reader.survey
    form = survey.questionnaire
    free_measures = [name for name in survey.measure if name not in taken_names]
    aliases = variable_aliases(free_measures, form.items.values(), reader.dialect)
    aliases += question_aliases(items, reader.dialect)
    named = name_columns(table, Headings(aliases, form, reader.dialect), survey)

    repeat_variables = {item.variable for item in items}
    names = {}
    for heading in named.table.columns:
        is_taken = heading in taken_names or fold(heading) in survey.reserved_columns
        if heading in repeat_variables:
            names[heading] = heading
        elif not _is_servers_count(heading, form):
            names[heading] = f"{repeat}_{heading}" if is_taken else heading
    columns = {name: named.table.columns[heading] for heading, name in names.items()}
    return replace(
        named,
        table=replace(named.table, columns=columns),
        multiple_choice={names[heading] for heading in named.multiple_choice & set(names)},
    )


def _is_servers_count(heading: str, form: Questionnaire) -> bool:
    """Whether a column that is no question counts an inner repeat's rows, or ticks a choice."""
    item = form.items.get(heading)
    if item is not None and item.counted:
        return True
    name = heading.replace("-", "/").rpartition("/")[2]
    return any(name == row_count_variable(repeat) for repeat in form.repeats)
