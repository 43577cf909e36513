"""From a spectrum's own pixels to the grid that a method needs, and back."""
