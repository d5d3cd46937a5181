"""Where on the reference each stretch of a contig belongs. Internal.

A *place* is a local alignment of a stretch. A repeat has several, and most stretches have one. The
answer is the best *path*: the choice of one place, or of none, for every base of the contig.

    costs                every gain and cost of a path, in one table
    places               the places of a contig
    search               finds more of them, with `rivals` and `continuation`
    transitions          what it costs to go from one place to the next
    claims               what the haplotype's other stretches already cover of the reference
    grid                 what each base gains at each of its places
    path                 the best path, and the best one through any other place
    confidence           a quality for each stretch of the path
    contig_placement     runs these on one contig
    novograph_placement  the NovoGraph paper's choice, for `--chains best`
"""
