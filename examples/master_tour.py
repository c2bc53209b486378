"""Plan one vehicle's master tour, and plot two stations' fill levels and the tour's worth on other days."""

import numpy as np
from matplotlib.figure import Figure

import bss_gym
from bss_gym.baselines import master_tour

city = bss_gym.load_scenario("san-francisco")
problem = master_tour.build_problem(city, preset="paper", vehicles=1)
plan = master_tour.solve(problem, iterations=300_000, seed=0, model="none").plan
fresh = master_tour.on_fresh_days(problem, plan.tours, days=10)
print(
    f"service level {plan.service_level:.1%} for €{plan.cost:.0f}, and {fresh.service_levels.mean():.1%} on other days"
)

figure = Figure(figsize=(11, 3.2), layout="constrained")
*panels, spread = figure.subplots(1, 3, width_ratios=[3, 3, 1])
hours = np.linspace(0, 24, problem.network.periods + 1)
for axes, name in zip(panels, ["San Francisco Caltrain 2 (330 Townsend)", "Townsend at 7th"], strict=True):
    station = city.stations.names.index(name)
    levels, visited = plan.fill_levels()[station], plan.loaded()[station] != 0
    axes.step(hours, levels, where="post", label="bikes")
    axes.plot(hours[visited], levels[visited], "o", label="after a vehicle's stop")
    axes.axhline(city.stations.docks[station], color="grey", linestyle=":", label="docks")
    axes.set(title=name, xlabel="Hour", ylabel="Bikes", xticks=range(0, 25, 4))
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
spread.boxplot(100 * fresh.service_levels, tick_labels=["other days"])
spread.set_ylabel("Service level (%)")
figure.savefig("master-tour.png", dpi=120)
