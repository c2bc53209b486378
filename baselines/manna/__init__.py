"""Manna: online redeployment of movable stations."""

from ..solving.offers import Offer

OFFER = Offer(("milp",), ("BSS/Redeployment-v0",), f"{__name__}.printout")
