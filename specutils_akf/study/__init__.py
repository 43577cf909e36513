"""The comparison study of Gilda & Slepian (2019), on any clean spectra."""
