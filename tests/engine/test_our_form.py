"""Our form for each design, screen by screen, and what its export does to a team's own."""

import openpyxl
import pytest

import spatialsample as ss
from tests.engine.central import CsvExport
from tests.engine.files import to_csv
from tests.engine.xlsform import deploy
from tests.populations import CASES, four, land_cover, line, squares, workbook

pytestmark = pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")

UNIT = "Which sampled unit is this?"
VISIT = ["Result of this visit", "Position of this visit"]
NOTES = "Notes on this visit"
PLOT = ["Harvested area", "Drying ratio"]
HEADINGS = ["type", "name", "label"]


class Script:
    """Types what is listed for each question, in turn, and otherwise nothing."""

    def __init__(self, **answers):
        self.answers = {
            name: list(answer) if isinstance(answer, list) else [answer]
            for name, answer in answers.items()
        }

    def answer(self, screen):
        remaining = self.answers.get(screen.name)
        return str(remaining.pop(0)) if remaining else ""

    def adds_row(self, path):
        return False


class Kit:
    """A sample's exported form, on a phone."""

    def __init__(self, sample, phone, folder):
        self.sample = sample
        self.phone = phone
        self.folder = folder
        sample.export(folder, format="odk")
        self.form = deploy(folder / "form.xlsx")

    def fill(self, unit=0, visit_status="observed", **answers):
        picked = self.sample.units["id"].iloc[unit]
        script = Script(picked_unit=picked, visit_status=visit_status, **answers)
        return self.phone.fill(self.form.xform, self.folder, script)

    def record(self, *submissions):
        """The sample after ODK Central's download of these."""
        export = CsvExport(self.form.outline, [filled.xml for filled in submissions], True, False)
        path = self.folder / "central.csv"
        path.write_bytes(to_csv(export.main_table()))
        return self.sample.record(path)


@pytest.fixture
def kit_of(phone, tmp_path):
    return lambda sample: Kit(sample, phone, tmp_path / "kit")


def labels(submission):
    return [screen.label for screen in submission.screens]


def fields():
    return ss.Frame(squares(4, 4), id="code")


def households(**keywords):
    return ss.Multistage(psus=2, n=3, listing="households").draw(line(6), seed=1, **keywords)


@pytest.mark.parametrize(
    ("design", "its_questions"),
    [
        (ss.Simple(n=3), []),
        (ss.Balanced(n=3, reserves=1), []),
        (ss.OrderedCluster(clusters=2, size=2, within="150m"), []),
        (ss.Adaptive(n=3, condition="y > 9", touching="rook"), ["In network"]),
        (ss.Multistage(psu="row", psus=2, n=2), []),
        (ss.Multistage(psu="row", psus=2, n=2, plot="5x5m"), PLOT),
        (ss.MultiCircular(dims=["east:4", "north:4"], n=[2, 2]), []),
        (ss.CropCut(plot="5x5m"), PLOT),
        (ss.Points(n=3), []),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_screens_of_each_design(kit_of, design, its_questions):
    kit = kit_of(design.draw(fields(), seed=1, measure="y"))
    observed = kit.fill(y=2.5)
    refused = kit.fill(unit=1, visit_status="refused", in_network="no")
    assert labels(observed) == [UNIT, *VISIT, "y", *its_questions, NOTES]
    assert labels(refused) == [UNIT, *VISIT, *its_questions, NOTES]

    picker, status, *_ = observed.screens
    assert set(picker.choices) == set(kit.sample.units["id"].astype(str))
    assert status.hint == f"What happened at {kit.sample.units['tag'][0]}?"
    units = kit.record(observed, refused).units
    assert (units["y"][0], *units["status"][:2]) == (2.5, "observed", "refused")


def test_the_phone_names_the_household_after_the_count_and_before_the_status(kit_of):
    kit = kit_of(households(measure="y"))
    submissions = [kit.fill(unit, households=17, y=1) for unit in range(6)]
    list_numbers = kit.record(*submissions).units["list_number"]
    for submission, number in zip(submissions, list_numbers, strict=True):
        go_to = f"Go to household number {number:.0f} on the list."
        assert labels(submission) == [UNIT, "Households", go_to, *VISIT, "y", NOTES]


def test_in_a_second_round_the_phone_names_the_same_households(kit_of):
    drawn = households(measure="y")
    earlier = drawn.record(drawn.units[["id"]].assign(households=17, y=1))
    kit = kit_of(earlier.repeat())
    submissions = [kit.fill(unit, y=2) for unit in range(6)]
    for submission, number in zip(submissions, earlier.units["list_number"], strict=True):
        assert f"number {number:.0f} " in labels(submission)[1]
        assert "Households" not in labels(submission)
    assert kit.record(*submissions).estimate("y", since=earlier).change.mean == pytest.approx(1)


def test_the_count_is_a_required_whole_number(kit_of):
    submission = kit_of(households(measure="y")).fill(households=["", "2.5", "-1", "12"], y=1)
    attempts = [screen.rejection for screen in submission.screens if screen.name == "households"]
    assert attempts == ["required", "type", "constraint", ""]


def test_a_list_too_short_for_the_pick(kit_of):
    submission = kit_of(households(measure="y")).fill(unit=2, households=2, y=1)
    assert "too few households" in labels(submission)[2]


def test_a_listed_field_is_named_and_then_its_plot(kit_of):
    kit = kit_of(ss.Multistage(psus=2, n=2, plot="5x5m").draw(line(6), seed=1, measure="y"))
    submission = kit.fill(fields=40, length=60, breadth=30, y=1)
    unit = kit.record(submission).units.iloc[0]
    go_to = f"Go to field number {unit['list_number']:.0f} on the list."
    cut = (
        f"From the south-west corner, go {unit['start_along']:g} m along the length and "
        f"{unit['start_across']:g} m across. From there, cut {unit['cut_along']:g} m by "
        f"{unit['cut_across']:g} m."
    )
    sizes = ["Length", "Breadth", "Field area"]
    assert labels(submission) == [UNIT, "Fields", go_to, *sizes, cut, *VISIT, "y", *PLOT, NOTES]


@pytest.mark.parametrize("name", ["households", "Households"])
@pytest.mark.parametrize("is_in_a_group", [False, True])
def test_the_teams_own_count_moves_in_front(kit_of, tmp_path, name, is_in_a_group):
    count = [["integer", name, "How many are listed?", "${people} > 0"]]
    if is_in_a_group:
        count = [["begin group", "listing", "Listing"], *count, ["end group"]]
    survey = [[*HEADINGS, "relevant"], ["integer", "people", "People"], *count]
    kit = kit_of(households(form=workbook(tmp_path / "own.xlsx", survey=survey)))

    observed = kit.fill(people=4, **{name: 17})
    refused = kit.fill(unit=1, visit_status="refused", **{name: 17})
    units = kit.record(observed, refused).units
    go_to = f"Go to household number {units['list_number'][0]:.0f} on the list."
    assert labels(observed) == [UNIT, "How many are listed?", go_to, *VISIT, "People", NOTES]
    assert observed.screens[1].required
    assert (units["households"][0], units["people"][0], units["status"][1]) == (17, 4, "refused")


def test_a_count_that_cannot_move_is_refused(tmp_path):
    survey = [HEADINGS, ["note", "households", "List them."], ["integer", "people", "People"]]
    form = workbook(tmp_path / "own.xlsx", survey=survey)
    with pytest.raises(ss.InputError, match=r"households .*Rename it"):
        households(form=form).export(tmp_path / "kit", format="odk")


def test_headings_in_other_spellings_and_a_list_named_units(kit_of, tmp_path):
    survey = [
        ["Type", "Name", "Label", "relevance"],
        ["select_one units", "unit", "Unit"],
        ["integer", "bags", "Bags", "${unit} = 'bag'"],
    ]
    choices = [["list name", "value", "label"], ["units", "kg", "Kg"], ["units", "bag", "Bag"]]
    kit = kit_of(four((), form=workbook(tmp_path / "own.xlsx", survey=survey, choices=choices)))
    assert (kit.folder / "survey_units.geojson").is_file()
    script = Script(picked_unit="V1", visit_status="observed", unit="bag", bags=3)
    submission = kit.phone.fill(kit.form.xform, kit.folder, script)
    assert labels(submission) == [UNIT, *VISIT, "Unit", "Bags", NOTES]


def test_the_teams_headings_stay_as_they_are(tmp_path):
    survey = [["Type", "name", "label", "relevance"], ["select_one sack", "sack", "Sack"]]
    choices = [["list name", "value", "label", "Kg"], ["sack", "big", "Big", 90]]
    sample = four((), form=workbook(tmp_path / "own.xlsx", survey=survey, choices=choices))
    form, _ = sample.export(tmp_path / "kit", format="odk")
    book = openpyxl.load_workbook(form)
    assert list(next(book["survey"].values))[:4] == survey[0]
    assert list(next(book["choices"].values)) == choices[0]


def test_a_form_that_a_server_would_refuse_is_not_written(tmp_path):
    survey = [[*HEADINGS, "constraint"], ["integer", "calves", "Calves", ". <= ${cows}"]]
    # It may be refused as soon as it is given.
    with pytest.raises(ss.InputError, match="cows"):
        four((), form=workbook(tmp_path / "own.xlsx", survey=survey)).export(
            tmp_path / "kit", format="odk"
        )
    assert not (tmp_path / "kit").exists()


def test_the_household_is_named_though_the_teams_form_asks_for_the_count(kit_of):
    kit = kit_of(households(form=CASES / "listing-pick-never-shown/form.xlsx"))
    submission = kit.fill(households=17)
    number = kit.record(submission).units["list_number"][0]
    assert submission.screens[1].name == "households"
    go_to = f"Go to household number {number:.0f} on the list."
    assert labels(submission)[2:5] == [go_to, *VISIT]


def test_a_cascade_and_a_look_up_by_choice_columns_with_capitals(kit_of):
    kit = kit_of(four((), form=CASES / "choice-columns-lowercased/form.xlsx"))
    submission = kit.fill(kind="cereal", crop="maize", sack="big", sacks=2)
    assert kit.record(submission).units["kg"].dropna().tolist() == [180]


def test_the_reference_is_chosen_among_the_maps_classes(phone, tmp_path):
    frame = ss.read_frame(land_cover(tmp_path))
    sample = ss.Points(n=2, strata="class").draw(frame, seed=1, measure="reference")
    kit = Kit(sample, phone, tmp_path / "kit")
    done = kit.record(kit.fill(reference="Bare rock"))
    assert done.units["reference"].iloc[0] == "Bare rock"
