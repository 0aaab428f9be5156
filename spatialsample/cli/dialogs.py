"""The records that describe a command as a QGIS algorithm, with the fields of its dialog.

They reach the plugin as JSON. It cannot import this package, so qgis_plugin/catalogue.py has
records with the same attributes: change the two together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from spatialsample.messages.options import flag
from spatialsample.survey.parameters import REQUIRED, Parameter

#: What a command produces: a new or changed survey folder, one layer, figures as JSON, other
#: files, or only the text that it prints.
Product = Literal["survey", "layer", "figures", "files", "text"]


@dataclass(frozen=True)
class Field:
    """One field of a dialog, which stands for an argument or an option of the command."""

    #: The parameter's name in QGIS. For a declared option, its keyword in capitals.
    name: str
    #: The `Kind` of a `Parameter`; or "survey" (an existing survey folder), "new folder",
    #: "new raster", "new table", "new figure", "report",
    #: "names" (with commas between) or "lines" (one value
    #: on each).
    kind: str
    label: str
    #: The option that takes the value, such as --seed. None for a positional argument.
    flag: str | None = None
    required: bool = True
    #: Empty where the label says it all.
    help: str = ""
    choices: Sequence[str] = ()
    default: Any = None
    #: For a column: the name of the field whose layer has the columns to choose among.
    #: Without it, the user types the column's name.
    parent_layer: str | None = None
    #: The lowest number that the dialog accepts.
    minimum: int = 0
    #: Whether the dialog folds it away.
    advanced: bool = False


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    """One command, as an entry in the Processing Toolbox."""

    #: Its id in QGIS, after "spatialsample:".
    name: str
    title: str
    group: str
    help: str
    #: The words that start its command line, such as ("draw", "simple").
    command: Sequence[str]
    fields: Sequence[Field]
    product: Product
    #: The keys of the JSON result that become number outputs, for use in a model.
    figures: Sequence[str] = ()
    #: Whether it can also give a layer of the domains.
    maps_domains: bool = False


def option_fields(
    parameters: Mapping[str, Parameter],
    defaults: Mapping[str, Any],
    parent_layer: str | None = None,
) -> list[Field]:
    """A field for each declared option. Columns are chosen among those of `parent_layer`."""
    fields = []
    for keyword, parameter in parameters.items():
        default = defaults.get(keyword)
        is_required = default is REQUIRED
        field = Field(
            name=keyword.upper(),
            kind=_field_kind(keyword, parameter),
            label=parameter.label,
            flag=flag(keyword),
            required=is_required,
            help=parameter.help,
            choices=parameter.choices,
            default=None if is_required else default,
            parent_layer=parent_layer,
            # The command checks the true limit. `least` is for counts, and a share lies below 1.
            minimum=min(parameter.least, 0),
            advanced=parameter.advanced,
        )
        fields.append(field)
    return fields


def _field_kind(keyword: str, parameter: Parameter) -> str:
    if keyword == "seed":
        # QGIS's whole numbers end at 2³¹, and a seed may be larger.
        return "text"
    return parameter.kind
