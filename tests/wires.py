"""Pseudo-terminals that are joined as a radio channel or a CAN bus would join them."""

import contextlib
import os
import select
import threading
import tty


class Wire:
    """Each end receives whole frames, which finish with `delimiter`, from every other end."""

    def __init__(self, ends, delimiter):
        self._pairs = [os.openpty() for _ in range(ends)]
        for master, slave in self._pairs:
            tty.setraw(slave)
            os.set_blocking(master, False)
        self.devices = [os.ttyname(slave) for _, slave in self._pairs]
        self._delimiter, self._open = delimiter, True
        self._thread = threading.Thread(target=self._relay)
        self._thread.start()

    def _relay(self):
        partial = {master: b"" for master, _ in self._pairs}
        while self._open:
            for source in select.select(list(partial), [], [], 0.05)[0]:
                data = partial[source] + os.read(source, 4096)
                whole, delimiter, partial[source] = data.rpartition(self._delimiter)
                for other in partial.keys() - {source}:
                    with contextlib.suppress(BlockingIOError):  # nobody is listening there
                        os.write(other, whole + delimiter)

    def close(self):
        self._open = False
        self._thread.join()
        for descriptor in sum(self._pairs, ()):
            os.close(descriptor)
