"""FITS files in general: their axes, images and tables."""
