"""Jiaqi Liang, "Repositioning in Bike-sharing Systems": its MILP, solved once or again and again."""

from ..solving.offers import Offer

OFFER = Offer(("milp",), ("BSS/TruckRouting-v0",), f"{__name__}.printout", preferred=True)
