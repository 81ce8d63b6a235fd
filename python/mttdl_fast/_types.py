"""Type aliases of the interface."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Repair: TypeAlias = Literal["concurrent", "batch", "parallel", "serial"]
Errors: TypeAlias = Literal["raise", "nan"]
# A float for scalars, an ndarray for arrays, and a labelled or lazy array for those.
Result: TypeAlias = Any
