"""Rays that walls reflect and scatter, and the walls by which a signal enters a building.

Walls are vertical, so rays are followed in plan only: the vertical-plane launch of Liang and
Bertoni, IEEE Transactions on Antennas and Propagation 46(6), 1998.
"""
