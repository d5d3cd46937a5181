"""Measures of a graph, after Novak et al. 2017. Internal."""

__all__: list[str] = []
