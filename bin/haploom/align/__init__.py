"""Step 1 of a build: aligning each contig to the reference, as one chain or several. Internal.

A contig passes through the folders in this order, and each uses only those above it:

    base/     CIGARs, edits and dynamic programming, on which all aligners rest
    local/   exact matches with the reference, and local alignments made of those
    place/   the best path through the local alignments, and how sure it is at each base
    chains/  a base-level alignment of each part of that path, and the file that holds those
"""
