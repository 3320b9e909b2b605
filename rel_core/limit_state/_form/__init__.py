"""FORM, SORM and the bounds: `form.py` has the iteration, and the rest guard it."""
