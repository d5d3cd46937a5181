"""Moving features from one genome of a build to another, through the graph. Internal.

walk_alignment.py  aligns two genomes by the segments that their walks share
intervals.py       lifts intervals along that alignment, or says why not
genome_pair.py     opens two genomes of a build for that, and compares their bases
features.py        reads a file, and hands its lines to one of these two:
bed_lines.py       rewrites BED, BEDPE, peaks and positions
gff_lines.py       rewrites GFF3 and GTF, with the help of the next three
transcripts.py     decides which genes and transcripts lift whole
locations.py       lifts the coordinates in attributes
reading_frames.py  judges reading frames, and mends phases
outcomes.py        holds what has become of each line
"""
