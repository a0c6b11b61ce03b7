"""The study: reading, checking and writing."""

from iml.data.load import load_study
from iml.data.read import read_study
from iml.data.study import Study
from iml.data.write import StudyWriter, write_study

__all__ = ["Study", "StudyWriter", "load_study", "read_study", "write_study"]
