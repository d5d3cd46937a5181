"""Local alignments of a contig to the reference, and global ones made of those. Internal."""
