"""Tours against expected demand: the problem of Kloimüllner, Papazek, Hu and Raidl, free of Gymnasium.

Equation numbers refer to their "Balancing Bicycle Sharing Systems: An Approach for the Dynamic Case" (2014).
"""
