"""Deep learners whose networks, for all seeds and agents, are stacked. Importing this package loads torch."""

from ..._core.extras import import_extra

import_extra("torch", "deep", "A deep learner")

from .matd3 import MATD3  # noqa: E402
from .ppo import IPPO, MAPPO  # noqa: E402

__all__ = ["IPPO", "MAPPO", "MATD3"]
