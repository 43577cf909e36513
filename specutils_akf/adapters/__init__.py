"""Spectrum to plain arrays and back: the only code that knows units, masks, uncertainty
classes and containers. It gives every method the same behaviour.
"""
