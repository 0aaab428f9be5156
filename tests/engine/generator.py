"""A questionnaire from a seed: mostly such as teams write, with something awkward now and then."""

import re
from dataclasses import dataclass, field, replace
from itertools import count
from random import Random

from tests.engine import vocabulary as words
from tests.engine.rules import Asked, random_rule
from tests.engine.vocabulary import Term

#: How often each type of question comes.
TYPE_WEIGHTS = {
    "integer": 28,
    "decimal": 12,
    "yes_no": 18,
    "select_one": 14,
    "select_multiple": 12,
    "text": 6,
    "date": 6,
    "geopoint": 2,
}
#: The patterns of names, from the number of a section and that of a question. None is for words.
NAMING_WEIGHTS = {None: 60, "q{1}": 10, "Q{0}_{1}": 12, "s{0}q{1}": 6, "q{0}.{1}": 8, "A{0}-{1}": 4}
LANGUAGE_WEIGHTS = {
    ("",): 55,
    ("English (en)",): 8,
    ("English (en)", "Français (fr)"): 24,
    ("French", "English"): 4,
    ("", "Français (fr)"): 4,
    ("English (en)", "Français (fr)", "Кириллица (ru)"): 5,
}
#: Other spellings of headings that XLSForm allows.
OTHER_SPELLINGS = (
    {"relevant": "relevance"},
    {"list_name": "list name"},
    {"type": "Type", "name": "Name", "label": "Label", "relevant": "Relevant"},
)


@dataclass
class Questionnaire:
    #: The worksheets of the XLSForm.
    tables: dict[str, list[list]] = field(default_factory=dict)
    #: What is awkward in it, in words.
    features: set[str] = field(default_factory=set)
    #: The first question of each repeat. It is never left blank, to show that the row is meant.
    always_answered: set[str] = field(default_factory=set)
    #: The repeats in which nothing is required, so that their first row can be left blank.
    optional_repeats: set[str] = field(default_factory=set)
    has_matrix: bool = False


def generate(seed: int) -> Questionnaire:
    return _Author(Random(seed)).write()


def _weighted(random: Random, weights: dict):
    return random.choices(list(weights), list(weights.values()))[0]


class _Author:
    """Writes one questionnaire, in one style, from top to bottom."""

    def __init__(self, random: Random) -> None:
        self.random = random
        self.questionnaire = Questionnaire()
        self.survey: list[dict] = []
        self.choices: list[dict] = []
        self.lists: dict[str, list[str]] = {}
        self.used_terms: set[Term] = set()
        self.used_names: set[str] = set()
        #: The earlier questions that a rule at this place may refer to.
        self.asked: list[Asked] = []
        self.open_groups: list[str] = []
        self.repeat_depth = 0
        self.section = 1
        self.numbers = count(1)

        self.languages = _weighted(random, LANGUAGE_WEIGHTS)
        self.naming = _weighted(random, NAMING_WEIGHTS)
        self.has_coded_choices = self.chance(0.55)
        self.has_numbered_labels = self.chance(0.25)
        self.type_separator = random.choice("_ ")
        self.share_required = random.choice([0, 0.3, 0.6, 0.9])

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def awkward(self, feature: str, probability: float) -> bool:
        """Decide whether to do something awkward, and keep a record of it."""
        is_done = self.chance(probability)
        if is_done:
            self.questionnaire.features.add(feature)
        return is_done

    def write(self) -> Questionnaire:
        if self.chance(0.5):
            self.survey += [{"type": name, "name": name} for name in ("start", "end", "today")]
        has_consent = self.chance(0.2)
        if has_consent:
            consent = self.question("yes_no", words.CONSENT, required=True, rule="")
            rule = f"{consent.reference} = '{consent.choices[0]}'"
            self.begin("group", Term("interview", "Interview", "Entretien"), relevant=rule)

        self.question("integer", rule="")
        sections = {
            self.some_questions: 30,
            self.group: 30,
            self.repeat: 20,
            self.cascade: 7,
            self.calculation: 7,
            self.matrix: 3,
            self.conversion: 2,
            self.twin_groups: 1,
        }
        for _ in range(self.random.randint(2, 4)):
            self.section += 1
            write_section = _weighted(self.random, sections)
            write_section()
            if write_section not in (self.some_questions, self.group, self.repeat):
                del sections[write_section]

        if has_consent:
            self.end("group")
        self.questionnaire.tables = self.tables()
        return self.questionnaire

    # The sections of a form.

    def some_questions(self, most: int = 4) -> None:
        if self.chance(0.1):
            labels = self.labels(Term("", "Read this aloud.", "Lisez à haute voix."))
            self.survey.append({"type": "note", "name": self.unique("intro"), **labels})
        for _ in range(self.random.randint(1, most)):
            self.question(_weighted(self.random, TYPE_WEIGHTS))

    def group(self) -> None:
        self.begin("group", self.fresh(words.GROUPS), relevant=self.rule(0.3))
        self.some_questions()
        if len(self.open_groups) < 3 and self.chance(0.25):
            self.random.choice([self.group, self.repeat])()
        self.end("group")

    def repeat(self, term: Term | None = None) -> None:
        has_inner_repeat = self.repeat_depth == 0 and self.chance(0.2)
        inner_term = None
        is_free = words.PLOT.name not in self.used_names
        if has_inner_repeat and is_free and self.awkward("a repeat's name ends another's", 0.25):
            term = words.PLOT
            inner_term = words.SUBPLOT
        term = term or self.fresh(words.REPEATS)

        cells = {}
        if self.repeat_depth == 0 and self.chance(0.3):
            cells["repeat_count"] = self.row_count(term).reference
            # Without this, the engine shows the first row even if the count is 0.
            cells["relevant"] = f"{cells['repeat_count']} > 0"
        else:
            cells["relevant"] = self.rule(0.35)
        name = self.begin("repeat", term, **cells)
        asked_outside = list(self.asked)
        first_row = len(self.survey)
        self.repeat_depth += 1

        first = self.question(self.random.choice(["integer", "select_one", "text"]), rule="")
        self.questionnaire.always_answered.add(first.name)
        if self.chance(0.1):
            self.begin("group", self.fresh(words.GROUPS), relevant=self.rule(0.5))
            self.some_questions(2)
            self.end("group")
        else:
            self.some_questions(3)
        if has_inner_repeat:
            self.repeat(inner_term)

        self.repeat_depth -= 1
        self.end("repeat")
        self.asked = asked_outside
        is_required = any(row.get("required") for row in self.survey[first_row:])
        if self.repeat_depth == 0:
            self.asked.append(Asked(name, "repeat", f"${{{name}}}"))
            if not (is_required or has_inner_repeat or "repeat_count" in cells):
                self.questionnaire.optional_repeats.add(name)

    def row_count(self, repeat: Term) -> Asked:
        """The question that sets how many rows a repeat has."""
        name = f"n_{repeat.name}"
        if self.awkward("a question is named as a repeat's count", 0.15):
            name = f"{repeat.name}_count"
        term = Term(name, f"{repeat.english}: how many?", f"{repeat.french} : combien ?")
        return self.question("integer", term, required=True, rule="", constraint=". <= 3")

    def cascade(self) -> None:
        wards = list(words.WARDS)
        if self.awkward("two choices share a label", 0.35):
            for position in (0, 2):
                wards[position] = replace(words.CENTRAL_WARD, name=wards[position].name)
        column = "District" if self.awkward("capitals in a choice column", 0.2) else "district"

        districts = self.add_list("districts", words.DISTRICTS)
        self.add_list("wards", wards)
        for position, row in enumerate(self.choices[-len(wards) :]):
            row[column] = districts[position // 2]
        term = Term("district", "District", "District")
        district = self.question("select_one districts", term, required=True, rule="")
        choice_filter = f"{column}={district.reference}"
        term = Term("ward", "Ward", "Quartier")
        self.question("select_one wards", term, rule="", choice_filter=choice_filter)

    def calculation(self) -> None:
        first = self.question("integer")
        second = self.question("decimal")
        name = self.unique("total")
        formula = f"coalesce({first.reference}, 0) + 2 * coalesce({second.reference}, 0)"
        self.survey.append({"type": "calculate", "name": name, "calculation": formula})
        self.asked.append(Asked(name, "decimal", f"${{{name}}}"))
        self.question("integer", rule=f"${{{name}}} > 30")

    def conversion(self) -> None:
        """A quantity in local units, which a column of the choices turns into kilograms."""
        list_name = "units" if self.awkward("a list is named units", 0.5) else "sack"
        column = "Kg" if self.awkward("capitals in a choice column", 0.4) else "kg"
        self.add_list(list_name, words.terms("tin|Tin|Boîte; sack|Sack|Sac"))
        self.choices[-2][column] = 18
        self.choices[-1][column] = 90

        term = Term("quantity", "Quantity sold", "Quantité vendue")
        quantity = self.question("integer", term, required=True, rule="")
        term = Term("sold_in", "Unit", "Unité")
        unit = self.question(f"select_one {list_name}", term, required=True, rule="")
        factor = f"instance('{list_name}')/root/item[name={unit.reference}]/{column}"
        formula = f"{quantity.reference} * {factor}"
        self.survey.append({"type": "calculate", "name": "sold_kg", "calculation": formula})

    def matrix(self) -> None:
        self.questionnaire.has_matrix = True
        self.questionnaire.features.add("matrix")
        self.add_list("kinds", words.CHOICE_LISTS["animal"][:3])
        yes = self.yes_no_list()[0]
        opening, has, head = words.terms("M|Animals|Animaux; has|Any?|Oui ?; head|Head|Têtes")
        self.survey += [
            {"type": "begin_kobomatrix", "name": "M", "kobo--matrix_list": "kinds"}
            | self.labels(opening),
            {"type": "select_one yn", "name": "has", "required": "yes"} | self.labels(has),
            {"type": "integer", "name": "head", "relevant": f"${{has}} = '{yes}'"}
            | self.labels(head),
            {"type": "end_kobomatrix"},
        ]

    def twin_groups(self) -> None:
        """Two groups with a question of the same name, which is allowed if no rule refers to it."""
        self.questionnaire.features.add("two questions share a name")
        for season in words.terms("wet|Wet season|Hivernage; dry|Dry season|Saison sèche"):
            self.begin("group", season)
            labels = self.labels(Term("", "Harvest, kg", "Récolte, kg"))
            self.survey.append({"type": "decimal", "name": "harvest", **labels})
            self.end("group")

    # Single rows.

    def begin(self, kind: str, term: Term, **cells) -> str:
        name = self.unique(term.name)
        self.open_groups.append(name)
        row_type = f"begin{self.type_separator}{kind}"
        self.survey.append({"type": row_type, "name": name, **self.labels(term), **cells})
        return name

    def end(self, kind: str) -> None:
        self.open_groups.pop()
        self.survey.append({"type": f"end{self.type_separator}{kind}"})

    def question(self, kind: str, term=None, *, required=None, rule=None, **cells) -> Asked:
        """Add a question. Whatever is not given is chosen at random."""
        number = next(self.numbers)
        if term is None:
            term = self.awkward_term(self.fresh(words.QUESTIONS[kind]), kind, number)
        name = self.unique(term.name)
        row_type = self.with_list(kind)
        if required is None:
            required = self.chance(self.share_required)
        if rule is None:
            rule = self.rule(0.35)

        row = {"type": row_type, "name": name, **self.question_labels(term, number)}
        row |= {"required": "yes" if required else "", "relevant": rule, **cells}
        self.survey.append(row)

        reference = f"${{{name}}}"
        if self.repeat_depth == 0 and self.awkward("an absolute path", 0.005):
            reference = "/".join(["/data", *self.open_groups, name])
        if "constraint" in cells:
            # A repeat's count must be a plain reference, or pyxform adds a row for it.
            reference = f"${{{name}}}"
        base_type, _, list_name = row_type.partition(" ")
        asked = Asked(name, base_type, reference, self.lists.get(list_name, []))
        self.asked.append(asked)
        if "other" in asked.choices and self.chance(0.7):
            suffix = self.random.choice(["other", "oth", "specify"])
            specify = Term(f"{name}_{suffix}", "Other, specify", "Autre, précisez")
            self.question("text", specify, rule=f"selected({reference}, 'other')")
        return asked

    def awkward_term(self, term: Term, kind: str, number: int) -> Term:
        """A question's term under the form's way of naming, and now and then made awkward."""
        if self.naming:
            term = replace(term, name=self.naming.format(self.section, number))
        if kind != "geopoint" and self.awkward("a name that is taken", 0.015):
            return replace(term, name=self.random.choice(words.TAKEN_NAMES))
        if self.awkward("a common label", 0.03):
            return replace(self.random.choice(words.COMMON_LABELS), name=term.name)
        if self.asked and self.awkward("a label is another's name", 0.008):
            label = self.random.choice(self.asked).name.capitalize()
            return Term(term.name, label, label)
        return term

    def question_labels(self, term: Term, number: int) -> dict[str, str]:
        pattern = "{}"
        if self.awkward("markup in a label", 0.02):
            pattern = self.random.choice(["**{}**", "{}\nDo not prompt.", "{} ", "{}  :"])
        texts = [asked for asked in self.asked if asked.type == "text"]
        if texts and self.chance(0.1):
            pattern += " (${{" + texts[-1].name + "}})"
        if self.has_numbered_labels:
            pattern = f"{self.section}.{number} {pattern}"

        labels = {heading: pattern.format(text) for heading, text in self.labels(term).items()}
        if len(labels) > 1 and self.awkward("a missing translation", 0.02):
            labels.popitem()
        return labels

    def labels(self, term: Term) -> dict[str, str]:
        """The cells of a row's label, by their headings."""
        cells = {}
        for language in self.languages:
            heading = f"label::{language}" if language else "label"
            if language.startswith("Fr"):
                cells[heading] = term.french
            elif language.endswith("(ru)"):
                cells[heading] = words.in_cyrillic(term.english)
            else:
                cells[heading] = term.english
        return cells

    def rule(self, probability: float) -> str:
        if not self.chance(probability):
            return ""
        return random_rule(self.asked, self.random)

    def fresh(self, terms: list[Term]) -> Term:
        """A term that the form has not used, if any is left."""
        term = self.random.choice([term for term in terms if term not in self.used_terms] or terms)
        self.used_terms.add(term)
        return term

    def unique(self, stem: str) -> str:
        name = stem
        for number in count(2):
            if name not in self.used_names:
                break
            name = f"{stem}_{number}"
        self.used_names.add(name)
        return name

    # Lists of choices.

    def with_list(self, kind: str) -> str:
        """The type of a question, followed by a list of choices if it needs one."""
        if kind == "yes_no":
            self.yes_no_list()
            return "select_one yn"
        if kind not in ("select_one", "select_multiple"):
            return kind

        if self.chance(0.1):
            feature = self.random.choice(list(words.AWKWARD_LISTS))
            self.questionnaire.features.add(feature)
            list_name = feature.replace(" ", "_")
            self.add_list(list_name, words.AWKWARD_LISTS[feature], keeps_names=True)
        else:
            list_name = self.random.choice(list(words.CHOICE_LISTS))
            extra = self.random.choice([[], [], [words.OTHER], [words.UNKNOWN]])
            self.add_list(list_name, [*words.CHOICE_LISTS[list_name], *extra])
        return f"{kind} {list_name}"

    def yes_no_list(self) -> list[str]:
        terms = words.YES_NO
        if self.has_coded_choices:
            codes = self.random.choice(["10", "12"])
            terms = [replace(term, name=code) for term, code in zip(terms, codes, strict=True)]
        return self.add_list("yn", terms, keeps_names=True)

    def add_list(self, list_name: str, terms: list[Term], keeps_names: bool = False) -> list[str]:
        """Add a list unless the form has it, and give the names of its choices."""
        if list_name in self.lists:
            return self.lists[list_name]
        names = [term.name for term in terms]
        if self.has_coded_choices and not keeps_names:
            width = 2 if self.awkward("codes with a leading zero", 0.06) else 1
            names = [f"{number:0{width}}" for number in range(1, len(terms) + 1)]
            if terms[-1] in (words.OTHER, words.UNKNOWN):
                names[-1] = self.random.choice(["96", "99", "-88"])

        for name, term in zip(names, terms, strict=True):
            # A spreadsheet keeps a code as a number.
            cell = int(name) if re.fullmatch(r"0|-?[1-9]\d*", name) else name
            self.choices.append({"list_name": list_name, "name": cell, **self.labels(term)})
        self.lists[list_name] = names
        return names

    # The workbook.

    def tables(self) -> dict[str, list[list]]:
        spelling = {}
        if self.awkward("headings spelled otherwise", 0.12):
            spelling = self.random.choice(OTHER_SPELLINGS)
        tables = {"survey": _table(self.survey, spelling)}
        if self.choices:
            if self.awkward("choices have value for name", 0.06):
                spelling = spelling | {"name": "value"}
            tables["choices"] = _table(self.choices, spelling)

        settings = {"form_title": "Household survey", "form_id": "household_survey"}
        if self.languages[0]:
            settings["default_language"] = self.languages[0]
        tables["settings"] = _table([settings], {})
        return tables


def _table(rows: list[dict], spelling: dict[str, str]) -> list[list]:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    headings = []
    for column in columns:
        name, colons, language = column.partition("::")
        headings.append(spelling.get(name, name) + colons + language)
    return [headings, *([row.get(column, "") for column in columns] for row in rows)]
