"""Deciding, from small descriptions of all inputs' genomes, what a build does with each.

labels.py      what is known of a genome without its bases
sameness.py    when two inputs bring the same genome
centrality.py  which genome `--reference auto` takes
plan.py        which genomes are left out, which is the reference, and which are aligned
"""
