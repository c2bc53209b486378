"""Kloimüllner, Papazek, Hu and Raidl, "Balancing Bicycle Sharing Systems: An Approach for the Dynamic Case"."""
