"""Running one algorithm on one problem.

`solve` starts a `loop`, which takes the algorithm's steps. Three files say why a run ends:
`stopping` has the settings, `stopper` the decision, and `criticality` the test of the last point.
"""
