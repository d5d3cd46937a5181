"""Ordering the segments of an assembly graph by mapped reads. Internal.

It follows Yanes et al. 2019 ("A Sequence Distance Graph framework for genome assembly and
analysis"), in which a link between two segments has a distance: an overlap or a gap.

    read_links.py  makes a link for each long read, pair or barcode that connects two segments
    untangling.py  keeps the nearest neighbour of each end, drops repeats, and lists the scaffolds
"""
