"""Type aliases of the interface."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
# A float for scalars, an ndarray for arrays, and a labelled or lazy array for those.
Result: TypeAlias = Any
