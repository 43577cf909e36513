"""The denoising methods. They see plain arrays only.

Each public module has a function that checks settings and returns a `base.Plan`.
"""
