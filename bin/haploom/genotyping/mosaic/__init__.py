"""Inferring a sample's haplotypes as mosaics of the known ones (Li and Stephens 2003).

In the order of the work:

    inference.py         runs the steps, and is the place to start reading
    counting.py          counts the panel's markers in the reads, and learns their depth
    deletion_support.py  rules out the long deletions that no read crosses
    scores.py            says how well each pair of haplotypes explains the counts in each unit
    copying.py           finds the likeliest haplotypes to copy, unit by unit
    recombining.py       lets them also change inside a unit of several blocks
"""
