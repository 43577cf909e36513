"""A file for each archive: how to know it, what holds flux and errors, and which flags are bad."""

from . import (  # fmt: skip
    apogee,
    carmenes,
    cos,
    deimos,
    eso,
    espresso,
    fuse,
    harps,
    hpf,
    igrins,
    iue,
    jwst,
    lamost,
    manga,
    mwm,
    neid,
    ogip,
    popler,
    pypeit,
    sdfits,
    sdss,
    spextool,
    stis,
)

# The first that recognises a file reads it.
ARCHIVES = (
    apogee.VISIT, apogee.STAR, apogee.ASPCAP, carmenes.ARCHIVE, cos.ARCHIVE, deimos.ARCHIVE,
    eso.ARCHIVE, espresso.ARCHIVE, fuse.ARCHIVE, hpf.ARCHIVE, igrins.ARCHIVE, iue.ARCHIVE,
    jwst.EXTRACTED, jwst.CUBE, lamost.ARCHIVE, manga.ARCHIVE, neid.ARCHIVE, popler.ARCHIVE,
    pypeit.ARCHIVE, sdfits.ARCHIVE, sdss.SPEC, sdss.SPSPEC, sdss.PLATE, spextool.ARCHIVE,
    stis.ARCHIVE, mwm.ARCHIVE, sdss.SPEC_V, harps.ARCHIVE, ogip.ARCHIVE,
)  # fmt: skip
