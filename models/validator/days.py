"""Where days begin, since a schedule may be several linked days joined."""

import numpy as np

from models.system.arrays import Mask
from models.system.profiles import Profiles

_DAY_MINUTES = 24 * 60


def day_begins(profiles: Profiles) -> Mask:
    """[interval]: the first one, and each that begins at midnight."""
    minutes = 60 * profiles.start.hour + profiles.start.minute
    begins = (minutes + profiles.step_minutes * np.arange(len(profiles))) % _DAY_MINUTES == 0
    begins[0] = True
    return begins


def first_day_length(profiles: Profiles) -> int:
    return int(np.append(np.flatnonzero(day_begins(profiles)), len(profiles))[1])
