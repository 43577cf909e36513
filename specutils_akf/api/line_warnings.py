"""The text of the warnings that go with a table of lines."""

import astropy.units as u

from ..methods.lines.records import Doubt

# A warning gives the places of this many cosmic rays.
NAMED_RAYS = 3
NOT_OBSERVED = (
    "None of the named lines falls on a usable pixel, so no row has values. Check the redshift, "
    "which needs a unit if it is a velocity, and the units of the lines and of the axis."
)
# Each has a place for the spectra that it is about.
DOUBTS = {
    Doubt.CONTINUUM_IS_OFF: (
        "In {}, nearly all of the flux lies on one side of the continuum that was given. The lines "
        "were measured against it all the same. Check its level and unit, or give no continuum=."
    ),
    Doubt.SHARPER_THAN_RESOLUTION: (
        "In {}, the lines are narrower than resolution= (--resolution) allows. They were fitted "
        "without it, so their fluxes hold, but their dispersions are too low. Check its value."
    ),
    Doubt.AT_THE_TOLERANCE: (
        "In {}, the named lines are at the limit of tolerance= (--tolerance), and may lie beyond "
        "it. Their fluxes would then be wrong. Correct the redshift, or give a larger tolerance."
    ),
}


def of_crowding(rows: int, fraction: float) -> str:
    """The warning for this number of crowded rows, and this fraction of crowded pixels."""
    pixels = f"{fraction:.0%} of the pixels and " if fraction >= 0.01 else ""
    return (
        f"Lines are too crowded to be told apart, in {pixels}{rows} of the rows, which the column "
        "'crowded' marks. There only the strongest are listed, a row may be several, and the "
        "continuum is uncertain."
    )


def of_far_shifts(shifts: list[float]) -> str:
    """The warning for named lines that lay these many km/s from their stated places."""
    if len(shifts) == 1:
        where = f"{shifts[0]:+.0f} km/s from the stated redshift"
    else:
        where = f"{min(shifts):+.0f} to {max(shifts):+.0f} km/s from the stated redshift in "
        where += f"{len(shifts)} spectra"
    return (
        f"The named lines were found {where}, which is more than their width, and were measured "
        "there. If they cannot be that far, give a smaller tolerance= (--tolerance)."
    )


def of_cosmic_rays(places: list[u.Quantity]) -> str:
    """The warning for the features at these places, which were left out."""
    subject = "1 feature was" if len(places) == 1 else f"{len(places)} features were"
    named = ", ".join(f"{place:.7g}" for place in places[:NAMED_RAYS])
    more = ", and others" if len(places) > NAMED_RAYS else ""
    return (
        f"{subject} too narrow for a line, and left out of the table as cosmic rays or bad pixels: "
        f'{named}{more}. If real lines are this narrow, give spikes="keep" (--spikes keep).'
    )
