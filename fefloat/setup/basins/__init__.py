"""How each kind of basin is sized: a still tank, a wave tank, and the open sea."""

from fefloat.case import Case
from fefloat.setup.basins.flume import FlumePlan
from fefloat.setup.basins.sea import SeaPlan
from fefloat.setup.basins.tank import TankPlan
from fefloat.setup.basins.towing import TowingPlan


def plan_of(case: Case) -> TankPlan:
    """The one place where the kind of basin is chosen."""
    if case.speed:
        return TowingPlan(case)
    return (SeaPlan if case.sea else FlumePlan if case.waves else TankPlan)(case)
