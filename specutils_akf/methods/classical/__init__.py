"""The classical smoothers that the paper compares with."""
