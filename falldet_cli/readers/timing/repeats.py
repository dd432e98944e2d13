"""A sample counts once, although a radio link or a faulty logger may deliver it again."""

from collections import OrderedDict, deque
from collections.abc import Hashable, Iterator

import numpy as np

from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import LINE, TIME, XYZ, RowQueue
from falldet_cli.readers.timing.timeline import is_an_hour
from falldet_cli.recording import Array

REMEMBERED_ROWS, REMEMBERED_RECORDS = 1 << 19, 1 << 16  # a repeat of an older one is a jump back in time
_HEAD_ROWS = 12  # show whether rows that share a time are one sample
_MIXING = np.sqrt([2.0, 3.0, 5.0])  # the axes' weights in a number that stands for all three


def without_repeated_rows(queue: RowQueue, reading: Reading) -> Iterator[Array]:
    """Yield the rows but for those whose time and values an earlier row had.

    Where times are coarse or values often repeat, a row that equals the one just before is a new sample.
    """
    head = queue.peek(_HEAD_ROWS)
    same_time, same_values = np.diff(head[TIME]) == 0, (np.diff(head[XYZ]) == 0).all(axis=0)
    times_are_unique = np.array_equal(same_time, same_values) and not same_time.all()
    recent: deque[Array] = deque()
    remembered, latest_s = 0, -np.inf
    for rows in queue:
        times = rows[TIME]
        keys = times + 1j * (rows[XYZ] * _MIXING[:, None]).sum(axis=0)
        steps = np.diff(times, prepend=recent[-1][-1].real if recent else -np.inf)
        if not (times[0] > latest_s and (steps > 0).all()):
            latest = np.fmax.accumulate(np.append(latest_s, times))[:-1]
            is_old = (times <= latest if times_are_unique else times < latest) & ~np.isnan(keys)
            if is_old.any() and not any(map(is_an_hour, steps[steps < 0])):
                earlier = np.concatenate([*(old[old.real >= times[is_old].min()] for old in recent), keys])
                is_old[
                    np.isin(np.arange(len(earlier))[-len(keys) :], np.unique(earlier, return_index=True)[1])
                ] = False
                reading.note("Dropped {n} repeated row{s}", is_old.sum(), rows[LINE, is_old.argmax()])
                rows = rows[:, ~is_old]
            elif is_old.any():  # summer time has ended, and a resting sensor may read as it did an hour ago
                recent.clear()
                remembered, latest_s, times = 0, -np.inf, times[-1:]
        latest_s = np.fmax(latest_s, np.fmax.reduce(times))
        recent.append(keys)
        remembered += len(keys)
        while remembered - len(recent[0]) > REMEMBERED_ROWS:
            remembered -= len(recent.popleft())
        yield rows


class Records:
    """Remembers a logger's latest records, each by its time and its content."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._recent: OrderedDict[int, None] = OrderedDict()

    def is_new(self, record: Hashable, number: int) -> bool:
        """Return whether it has not come before. If it has, a note says so."""
        if (key := hash(record)) in self._recent:
            self._reading.note("Dropped {n} repeated record{s}", line=number)
            return False
        self._recent[key] = None
        if len(self._recent) > REMEMBERED_RECORDS:
            self._recent.popitem(last=False)
        return True
