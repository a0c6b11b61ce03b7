"""Tasks, models and the protocol that compares them. torch is imported only when a network trains."""

from iml.learning.catalogue import make_model, make_task
from iml.learning.examples import Examples
from iml.learning.features import Encoder
from iml.learning.models.base import Model
from iml.learning.tasks.base import Task

__all__ = ["Encoder", "Examples", "Model", "Task", "make_model", "make_task"]
