"""The columns of the features. Trained agents depend on their places. Column 0 of a row is its `HINT`."""

# How many more bikes the truck loads here than the errand that it chooses would
CHANGES = (-4, -2, -1, 0, 1, 2, 4)

# A change of the load, as it would be with the best errand
CHANGE, REGRET, GAIN_HERE, QUANTITY, LEFT_ABOARD, LEFT_DOCKED, IS_UNCHANGED, HANDLES_NONE = range(1, 9)
LOAD_FEATURES = 9

# A stop: its errand
STAYS, DRIVE, FARE, BEHIND_BEST, AHEAD_OF_STAYING = range(1, 6)
FIRST_QUANTITY, FIRST_GAIN, STOP_QUANTITY, STOP_GAIN, LOAD_AFTER, SEQUEL_VALUE = range(6, 12)
# The best visit with room and bikes enough, what it gains, and how much more if it comes later
PICKUP_RATE, DELIVERY_RATE, FREE_QUANTITY, FREE_GAIN, RIPENING = range(12, 17)
# The station
FILL, FEW_BIKES, FEW_DOCKS, URGENCY, SHIFT, REMOTENESS, NEXT_TRUCK, PICKUPS_NEARBY, DELIVERIES_NEARBY = range(
    17, 26
)
FLOWS = 26  # rentals and returns, for each of the spans
FLOW_MINUTES = (30, 120)
STOP_FEATURES = FLOWS + 2 * len(FLOW_MINUTES)

# The whole city
SHIFT_LEFT, SHIFT_ENDING, EPISODE_ENDING, DAY_SINE, DAY_COSINE, WEEKEND = range(6)
ABOARD, FLEET_LOAD, FLEET, CAPACITY, HANDLING, USUAL_STOP, KM_COST, HANDLING_COST = range(6, 14)
VOLUME, RIDING, DOCKED, RATE_ON_OFFER, FINE_BURDEN, COARSE_BURDEN = range(14, 20)
TRIPS = 20  # for each truck, in each of the spans
CITY_FEATURES = TRIPS + len(FLOW_MINUTES)
