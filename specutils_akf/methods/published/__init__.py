"""AKFThresh v1 and v2, as Gilda & Slepian (2019) published them."""
