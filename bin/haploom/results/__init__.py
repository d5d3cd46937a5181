"""A finished output folder: its files, its graph, its ledger and its chains. Internal."""
