"""Reading reads from FASTQ, FASTA, BAM and CRAM, and writing sorted alignments. Internal."""
