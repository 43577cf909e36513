"""Record warnings safely while other threads run.

`warnings.catch_warnings` swaps the process's filters, so two threads that overlap in it can leave
one's filters in place for good. Here the first to enter swaps them and the last to leave restores
them, and each thread gets its own warnings.
"""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

Caught = list[warnings.WarningMessage]


class _Recorder:
    def __init__(self) -> None:
        self._lock, self._alone, self._swap = threading.Lock(), threading.RLock(), ExitStack()
        self._lists: dict[int, list[Caught]] = {}
        self._others: Caught = []

    def _show(self, message: Any, category: Any, filename: str, lineno: int, *_: Any) -> None:
        lists = self._lists.get(threading.get_ident()) or [self._others]
        lists[-1].append(warnings.WarningMessage(message, category, filename, lineno))

    @contextmanager
    def __call__(self, *, alone: bool = True, always: str = "") -> Iterator[Caught]:
        """Gives the list of this thread's warnings, none of which is shown.

        astropy swaps the filters too, so such blocks run ``alone`` unless they call a user's code.
        Warnings that match the pattern ``always`` are recorded; for others, the filters hold.
        """
        thread, caught, others = threading.get_ident(), Caught(), Caught()
        with self._alone if alone else nullcontext(), ExitStack() as inner:
            with self._lock:
                if not self._lists:
                    self._swap.enter_context(warnings.catch_warnings())
                    warnings.showwarning = self._show  # type: ignore[assignment]
                elif thread in self._lists:  # within a block of ours, whose filters are to return
                    inner.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("always", always)
                self._lists.setdefault(thread, []).append(caught)
            try:
                yield caught
            finally:
                with self._lock:
                    self._lists[thread].pop()
                    if not self._lists[thread]:
                        del self._lists[thread]
                    if not self._lists:
                        self._swap.close()
                        others, self._others = self._others, []
                for one in others:  # of threads that were not recording
                    warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


recorded = _Recorder()


def warn_once_each(caught: Iterable[warnings.WarningMessage], stacklevel: int) -> None:
    """Issue each distinct warning; ``stacklevel`` is as for `warnings.warn` in the caller."""
    for one in {(str(w.message), w.category): w for w in caught}.values():
        warnings.warn(one.message, one.category, stacklevel=stacklevel + 1)
