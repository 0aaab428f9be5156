"""A synthetic household survey with a roster, as a form and as Central's download."""

import warnings
import zipfile

import numpy as np
import pandas as pd

import spatialsample as ss
from tests.populations import points, workbook

QUESTIONS = [
    ["type", "name", "label", "relevant"],
    ["decimal", "land", "**Land** farmed, in hectares"],
    ["select_one yn", "well", "Is there a well?"],
    ["integer", "depth", "Depth of the well", "${well} = '1'"],
    ["select_multiple crops", "crops", "Crops"],
    ["text", "head", "Name of the head"],
    ["begin_repeat", "person", "Members"],
    ["integer", "age", "Age"],
    ["select_one sex", "sex", "Sex"],
    ["select_one yn", "vaccinated", "Vaccinated", "${age} < 5"],
    ["begin_repeat", "illness", "Illnesses"],
    ["integer", "days", "Days ill"],
    ["end_repeat"],
    ["end_repeat"],
]
CHOICES = [
    ["list_name", "name", "label"],
    *(["yn", 1, "Yes"], ["yn", 0, "No"], ["sex", "f", "Female"], ["sex", "m", "Male"]),
    *(["crops", "rice", "Paddy rice"], ["crops", "maize", "Maize"], ["crops", "tea", "Tea"]),
]


class Population:
    """240 households in 24 villages of 3 districts, with their people and their illnesses."""

    def __init__(self):
        rng = np.random.default_rng(5)
        code = np.arange(1, 241)
        well = rng.integers(0, 2, 240)
        self.frame = points(
            [(100 * at, at % 7 * 50) for at in range(240)],
            village=(code - 1) // 10,
            district=np.array(["East", "North", "West"])[(code - 1) // 80],
            census=rng.integers(2, 9, 240),
        )
        self.homes = pd.DataFrame(
            {
                "id": code,
                "land": rng.lognormal(0.5, 0.7, 240).round(2),
                "well": well,
                "depth": pd.Series(rng.integers(3, 40, 240), dtype="Int64").where(well == 1),
                "crops": rng.choice(["rice", "maize rice", "maize"], 240),
                "head": [f"Respondent {one}" for one in code],
                "KEY": [f"uuid:{one}" for one in code],
            }
        )
        people = pd.DataFrame({"PARENT_KEY": np.repeat(self.homes["KEY"], rng.integers(1, 7, 240))})
        people = people.reset_index(drop=True)
        people["age"] = rng.integers(0, 14, len(people))
        people["sex"] = rng.choice(["f", "m"], len(people))
        vaccinated = pd.Series(rng.binomial(1, 0.7, len(people)), dtype="Int64")
        people["vaccinated"] = vaccinated.where(people["age"] < 5)
        people["KEY"] = people["PARENT_KEY"] + "/person[" + people.index.astype(str) + "]"
        self.people = people
        ill = pd.DataFrame({"PARENT_KEY": np.repeat(people["KEY"], rng.poisson(0.6, len(people)))})
        self.illnesses = ill.assign(days=rng.integers(1, 20, len(ill)), KEY=range(len(ill)))

    def drawn(self, folder, design):
        form = workbook(folder / "form.xlsx", survey=QUESTIONS, choices=CHOICES)
        return design.draw(ss.Frame(self.frame, id="code"), seed=3, form=form)

    def download(self, path, sample):
        homes = self.homes[self.homes["id"].isin(sample.units["id"])]
        people = self.people[self.people["PARENT_KEY"].isin(homes["KEY"])]
        illnesses = self.illnesses[self.illnesses["PARENT_KEY"].isin(people["KEY"])]
        with zipfile.ZipFile(path, "w") as file:
            file.writestr("homes.csv", homes.to_csv(index=False))
            file.writestr("homes-person.csv", people.to_csv(index=False))
            file.writestr("homes-illness.csv", illnesses.to_csv(index=False))
        return path

    def surveyed(self, folder, design=None):
        design = design or ss.Simple(n=20, strata="district")
        with warnings.catch_warnings(action="ignore", category=ss.SpatialSampleWarning):
            sample = self.drawn(folder, design)
            return sample.record(self.download(folder / "download.zip", sample))
