"""Active learning: `active_learning.py` has the method."""
