"""From a contig's best path to its chains, and the file that holds those. Internal."""
