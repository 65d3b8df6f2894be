"""The least value near each beam. Importing SciPy's filter would take a tenth of a start."""

from typing import Literal

import numpy as np

Edge = Literal["wrap", "constant", "edge"]


def least_within(values: np.ndarray, reach: int, edge: Edge) -> np.ndarray:
    """Return the minimum up to `reach` entries either way. Past the ends, `np.pad` has `edge`."""
    least, width, span = np.pad(values, reach, edge), 2 * reach + 1, 1
    while 2 * span <= width:
        least, span = np.minimum(least[:-span], least[span:]), 2 * span
    return np.minimum(least[: len(values)], least[width - span :])
