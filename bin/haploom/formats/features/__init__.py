"""Reading BED, GFF3, GTF and the text of a region. Internal."""
