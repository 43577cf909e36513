"""Makes the weights of the default method from random numbers alone."""
