"""The pages for people to read: a build's report with its MultiQC table, and an evaluation's.

`build_page` writes the report. It takes its numbers from `figures` and `largest_bubbles`, has
`plots` and `bubble_plot` draw them as SVG, and fills in a template. `evaluation_page` does all of
that for its own page. `style` and `templates` serve both. Internal.
"""
