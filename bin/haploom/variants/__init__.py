"""Step 3: from the MSA to the two VCFs of the NovoGraph paper. Internal.

In the order in which the data pass through them:

    known_spans        cuts the rows into the stretches that a VCF can describe
    simple, universal  find the records, with `recombinants` for the second
    genotypes          gives each haplotype its genotype at each record
    vcf_writer         writes the text
"""
