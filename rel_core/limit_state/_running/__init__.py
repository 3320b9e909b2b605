"""Running g, and reporting on a run."""
