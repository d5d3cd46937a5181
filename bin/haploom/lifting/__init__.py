"""Moving features from one genome of a build to another, through the graph. Internal.

blocks.py      aligns two genomes by the segments that their walks share
intervals.py   lifts intervals along that alignment, or says why not
features.py    reads and rewrites the lines of BED, GFF3 and lists of positions
"""

__all__: list[str] = []
