"""What a design offers to ``demo``."""

from dataclasses import dataclass

from spatialsample.survey.design import Design
from spatialsample.survey.frame import Frame


@dataclass(frozen=True)
class Demo:
    #: What the population is, and where it comes from.
    story: str
    #: It has the true values of `variable`.
    frame: Frame
    design: Design
    variable: str
    seed: int
