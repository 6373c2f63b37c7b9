"""One study for each paper.

The figures that a paper printed stand beside the code that they are compared with.
"""
