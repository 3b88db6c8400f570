"""From every usual kind of ``random_state`` to one number."""

import numbers

import numpy as np

from eegx.base.errors import EegxError

RandomState = int | np.random.RandomState | np.random.Generator | None
_LIMIT = 2**32


def as_seed(random_state: RandomState) -> int:
    """A number stays; a generator gives one, and None takes it from NumPy's global generator."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(_LIMIT))
    if random_state is None or isinstance(random_state, np.random.RandomState):
        from sklearn.utils import check_random_state

        return int(check_random_state(random_state).randint(_LIMIT, dtype=np.int64))
    if not isinstance(random_state, numbers.Integral) or not 0 <= random_state < _LIMIT:
        raise EegxError(
            f"The seed is {random_state!r}. Choose a whole number from 0 to {_LIMIT - 1}."
        )
    return int(random_state)
