"""Writing results: where they go, and in which format."""

from .destination import Destination
from .files import refuse_overwriting, whole_file
from .rows import Rows

__all__ = ["Destination", "Rows", "refuse_overwriting", "whole_file"]
