"""The simulation studies of three papers, rerun beside their published figures."""

from .design import SimulationStudy as Study
from .run import STUDIES, StudyResult, run_study

__all__ = ["STUDIES", "Study", "StudyResult", "run_study"]
