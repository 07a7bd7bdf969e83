"""How far the picture of a network can be trusted.

`judge.judge` takes `Evidence` and returns ranked doubts. Each other module examines one kind of
evidence, with a function `doubts(evidence)` that `judge.EXAMINERS` lists.
"""
