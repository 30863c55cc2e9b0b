"""How deposits have behaved: chapter 2 of Kalpande's thesis, and the volatile share that follows from it."""

from .history import History
from .override import override_toml
from .study import Study, study

__all__ = ["History", "Study", "override_toml", "study"]
