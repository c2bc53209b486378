"""Jiaqi Liang, "Repositioning in Bike-sharing Systems": its MILP, solved once or again and again."""
