"""Monte Carlo studies that are reproducible on any number of workers, and can be resumed."""

from simulate.studies.record import Failure, Study, StudyInterrupted
from simulate.studies.runner import study

__all__ = ["Failure", "Study", "StudyInterrupted", "study"]
