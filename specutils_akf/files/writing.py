"""Write a result in the format that its name asks for."""

from pathlib import Path
from typing import Any

from ..contract.kinds import members
from .atomic import atomic
from .result_ecsv import write_ecsv
from .result_fits import write_fits

WRITERS = {".fits": write_fits, ".fit": write_fits, ".ecsv": write_ecsv}
# Both formats put the job's digest within so many bytes of their start.
_START = 2880


def write(container: Any, path: Path, *, job: str = "", overwrite: bool = False) -> None:
    """Write atomically. ``job`` is a digest by which `made_by` will know the file."""
    with atomic(path, overwrite=overwrite) as stream:
        WRITERS[path.suffix.lower()](stream, members(container), job)


def made_by(path: Path, job: str) -> bool:
    """Whether ``path`` is the result of this job."""
    with path.open("rb") as stream:
        return job.encode() in stream.read(_START)
