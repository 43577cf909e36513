"""Show the progress and the outcome of a batch."""

import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..batch.runners import Outcomes

# Distinct warnings listed at the end of a batch.
MAX_NOTES = 20


class Progress(tqdm):
    """A bar that is sparing in a log file, and has no thread that would prevent a fork."""

    monitor_interval = 0

    def __init__(self, iterable: Iterable[Any] | None, total: int, unit: str) -> None:
        interval = 0.2 if sys.stderr.isatty() else 10
        super().__init__(iterable, total=total, unit=unit, mininterval=interval, miniters=1)


def _printable(text: str) -> str:
    """Odd characters in a file's name must not steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def report_one(outcomes: Outcomes, output: str) -> int:
    """Report on a single file; return the exit status."""
    outcome = next(outcomes)
    for note in outcome.notes:
        print(f"warning: {_printable(note)}", file=sys.stderr)
    if outcome.status == "failed":
        print(
            _printable(f"specutils-akf: error: {outcome.source}: {outcome.reason}"), file=sys.stderr
        )
        return 1
    print(f"Wrote {_printable(output)}")
    return 0


def report_batch(outcomes: Outcomes, total: int) -> int:
    """Show a bar, then the warnings, failures and counts; return the exit status."""
    counts: Counter[str] = Counter()
    notes: Counter[str] = Counter()
    examples: dict[str, str] = {}
    failures = []
    with Progress(None, total, "file") as bar:
        for outcome in outcomes:
            bar.update()
            counts[outcome.status] += 1
            for note in outcome.notes:
                note = note if note in notes or len(notes) < MAX_NOTES else "(other warnings)"
                notes[note] += 1
                examples.setdefault(note, outcome.source)
            if outcome.status == "failed":
                failures.append((_printable(outcome.source), _printable(outcome.reason)))
            if outcome.fatal:
                break
    for note, count in notes.items():
        which = Path(examples[note]).name + (f" and {count - 1} more" if count > 1 else "")
        print(_printable(f"warning: {which}: {note}"), file=sys.stderr)
    if failures:
        width = max(len(source) for source, _ in failures)
        for source, reason in [("FAILED FILE", "REASON"), *sorted(failures)]:
            print(f"{source:{width}}  {reason}", file=sys.stderr)
    untried = total - counts.total()
    print(
        f"{counts['done']} denoised, {counts['skipped']} skipped as finished, "
        f"{counts['failed']} failed" + (f", {untried} not tried" if untried else "")
    )
    return 1 if failures else 0
