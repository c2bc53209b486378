"""The columns of the features for orders. Trained agents depend on their places.

Column 0 of a load's or a stop's row is its `HINT`.
"""

HORIZON_HOURS = (1.0, 2.5, 5.0, 24.0)
HORIZONS = len(HORIZON_HOURS)
NEAR_HORIZONS = 2
WHOLE_DAY = HORIZONS - 1

# A load that the truck could leave with
QUANTITY = 1
LEFT_ABOARD = 2
LEFT_DOCKED = 3
DURATION = 4
IS_ZERO = 5
NEXT_PICKUP = 6  # the best rate of a pickup that could follow
NEXT_DELIVERY = 7
GAINS = 8  # one for each horizon
LOAD_FEATURES = GAINS + HORIZONS

# A stop that it could drive to
STAYS = 1
DRIVE = 2
FILL = 3
FEW_BIKES = 4
FEW_DOCKS = 5
NEXT_TRUCK = 6  # how soon another truck could be there
PICKED = 7  # the bikes of the best pickup
DROPPED = 8  # and of the best delivery. It is written as the column after `PICKED`.
THEN_PICKUP = 9  # the best rate of a pickup that could follow
THEN_DELIVERY = 10
FLOWS = 11  # the first columns of the observed forecast
FLOW_COLUMNS = 4
LOSSES = FLOWS + FLOW_COLUMNS  # one for each near horizon
# These three repeat for each horizon.
RATE = LOSSES + NEAR_HORIZONS  # with the load that the truck leaves with
PICKUP_RATE = RATE + 1  # with an empty truck
DELIVERY_RATE = RATE + 2  # with a full one
RATE_COLUMNS = 3
STOP_FEATURES = RATE + RATE_COLUMNS * HORIZONS

# The whole city
REMAINING = 0
ENDING = 1
HOUR_OF_DAY = 2
ABOARD = 3
FLEET = 4
HANDLING = 5
RIDING = 6
BEST_RATE = 7
BIKE_COST = 8
FLEET_LOAD = 9
# The loss to expect for each truck, on two scales. They repeat for each horizon.
FINE_BURDEN = 10
COARSE_BURDEN = 11
BURDEN_COLUMNS = 2
CITY_FEATURES = FINE_BURDEN + BURDEN_COLUMNS * HORIZONS
