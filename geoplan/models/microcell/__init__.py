"""The default model of release 0.2.0. Stored models name it, so its results must never change.

No other model uses this package, or `geometry/street_search`.
"""
