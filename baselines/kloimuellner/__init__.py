"""Kloimüllner, Papazek, Hu and Raidl, "Balancing Bicycle Sharing Systems: An Approach for the Dynamic Case"."""

from ..solving.offers import Offer

# Each method's steps, which are methods of `Search`. They go by name so that the offer loads no search.
METHODS = {
    "gch": ("gch",),
    "pilot": ("pilot",),
    "gch-vnd": ("gch", "vnd"),
    "pilot-vnd": ("pilot", "vnd"),
    "vns": ("pilot", "vnd", "vns"),
    "grasp": ("pilot", "vnd", "grasp"),
    "static-vns": ("pilot", "vnd", "vns"),
}
OFFER = Offer(tuple(METHODS), ("BSS/TourPlanning-v0",), f"{__name__}.printout", preferred=True)
