"""Sequence graphs: making one from the MSA, and holding, reading and writing any. Internal."""
