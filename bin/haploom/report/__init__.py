"""The pages for people to read, and the picture of `view`.

`build_page` writes a build's report and its MultiQC table. It takes its numbers from `figures`,
`cohort_figures`, `outliers` and `largest_bubbles`, has `plots`, `cohort_plots`, `dot_plots` and
`bubble_plot` draw them with `svg`, and fills in a template. Only `presence_plot`, for `view`, and
`evaluation_page` use matplotlib, through `style`. Internal.
"""
