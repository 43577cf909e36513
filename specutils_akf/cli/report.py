"""Show the progress and the outcome of a batch."""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import numerics
from ..api.progress import Progress
from ..api.registry import METHODS
from ..batch.outcomes import Outcome
from ..batch.runners import Outcomes

# Distinct warnings listed at the end of a batch.
MAX_NOTES = 20
# These differ in every file, and would crowd out the other warnings.
_VARYING = (
    r"\d+ spikes? w",
    r"\d+ pixels? hold",
    r"Flags mask \d",
    "Flags mask what",
    "too crowded",
)
JOINT_HINT = "A cube's spaxels were denoised one by one; --joint uses what they have in common."


def note(text: str) -> None:
    """Say something that is no warning, without breaking a progress bar."""
    Progress.write(f"note: {printable(text)}", file=sys.stderr)


def say_if_compiling(method: str) -> None:
    """Explain the wait, if a method has kernels and none are found compiled."""
    if (module := METHODS[method].kernels) and not _is_compiled(module):
        note(f"Method {method} compiles its kernels on first use, which can take half a minute.")


def say_if_compiling_line_fits() -> None:
    """Likewise, for the commands that fit lines."""
    if not _is_compiled("profile_fit"):
        note("The fit of lines compiles its kernels on first use, which can take half a minute.")


def _is_compiled(module: str) -> bool:
    """Whether numba's cache has kernels of this module of `numerics`."""
    cache = Path(numerics.__file__).parent / "__pycache__"
    return any(cache.glob(f"{module}.*.nbi"))


def printable(text: str) -> str:
    """Odd characters in a file's name must not steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _report_sharing(sharing: Counter[Any]) -> None:
    """Say how many files shared with how many; the keys are their ``shared_with``."""
    for (others, kind), count in sorted(item for item in sharing.items() if item[0]):
        files = "1 file" if count == 1 else f"{count} files"
        if not others:
            note(
                f"--joint found nothing to share for {files}: no other spectrum has a like axis. "
                "Those were denoised alone."
            )
        elif kind == "file":
            note(f"{files} shared, each with {others} other{'s' * (others > 1)}.")
        else:
            note(f"In {files}, each spectrum shared with up to {others} of the file's others.")


def report_one(outcomes: Iterator[Outcome], output: str) -> int:
    """Report on a single file; return the exit status."""
    outcome = next(outcomes)
    for text in outcome.notes:
        print(f"warning: {printable(text)}", file=sys.stderr)
    if outcome.could_share:
        note(JOINT_HINT)
    _report_sharing(Counter([outcome.shared_with]))
    if outcome.status == "failed":
        print(
            printable(f"specutils-akf: error: {outcome.source}: {outcome.reason}"), file=sys.stderr
        )
        return 1
    print(f"Wrote {printable(output)}")
    return 0


def report_batch(outcomes: Outcomes, total: int, verb: str = "denoised") -> int:
    """Show a bar, then the warnings, failures and counts; return the exit status."""
    counts: Counter[str] = Counter()
    notes: Counter[str] = Counter()
    examples: dict[str, tuple[str, str]] = {}
    failures, could_share, sharing = [], False, Counter[Any]()
    with Progress(None, total, "file") as bar:
        for outcome in outcomes:
            bar.update()
            counts[outcome.status] += 1
            could_share |= outcome.could_share
            sharing[outcome.shared_with] += 1
            for text in outcome.notes:
                kind = next((kind for kind in _VARYING if re.search(kind, text)), text)
                if kind not in notes and len(notes) >= MAX_NOTES:
                    kind = "(other warnings)"
                notes[kind] += 1
                examples.setdefault(kind, (outcome.source, text if kind in _VARYING else kind))
            if outcome.status == "failed":
                failures.append((printable(outcome.source), printable(outcome.reason)))
            if outcome.fatal:
                break
    for kind, count in notes.items():
        source, text = examples[kind]
        which = Path(source).name + (f" and {count - 1} more" if count > 1 else "")
        print(printable(f"warning: {which}: {text}"), file=sys.stderr)
    if could_share:
        note(JOINT_HINT)
    _report_sharing(sharing)
    if failures:
        width = max(len(source) for source, _ in failures)
        for source, reason in [("FAILED FILE", "REASON"), *sorted(failures)]:
            print(f"{source:{width}}  {reason}", file=sys.stderr)
    untried, earlier = total - counts.total(), counts["earlier"]
    print(
        f"{counts['done']} {verb}, "
        + f"{counts['skipped'] + earlier} skipped as finished, " * (verb == "denoised")
        + f"{counts['failed']} failed"
        + (f", {untried} not tried" if untried else "")
    )
    if earlier:
        print(f"{earlier} of those skipped are from an earlier release; --overwrite redoes all.")
    return 1 if failures else 0
