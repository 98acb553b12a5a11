"""The flow's past, put back: from a checkpoint, from another mesh, or after a trial step."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fefloat.arrays import Floats
from fefloat.flow.fields import Carry
from fefloat.flow.solver import Flow, Placements
from fefloat.flow.surfaces.surface import Water
from fefloat.mesh.moving.sampling import sampled


class Moment(NamedTuple):
    """What the flow needs of a past step, besides its tracks."""

    time: float
    placements: Placements
    velocities: Floats
    water: Water


def restore(
    flow: Flow,
    moments: Sequence[Moment],
    tracks_at: Callable[[int], Mapping[str, Floats]],
    is_sampled: bool = False,
) -> None:
    """Give a new flow its history. `moments` has the newest first, and an age is an index in it.

    Tracks that were sampled on another mesh are made to hold their water, and to follow the walls.
    """
    for age, moment in reversed(list(enumerate(moments))):
        for name, values in tracks_at(age).items():
            flow.fields.tracks[name].now[:] = values
        flow.place(moment.time, moment.placements)
        if is_sampled:
            flow.surface.conform(moment.water)
        flow.surface.update()
        if is_sampled:
            flow.make_solenoidal(moment.velocities)
        flow.remember(moment.water)


def rewind(flow: Flow, moment: Moment, age: int = 0) -> None:
    """Show a state again, such as the newest after a step that was not committed."""
    for track in flow.fields.tracks.values():
        track.now[:] = track.past[age]
    flow.place(moment.time, moment.placements)
    flow.surface.update()


def transfer(old: Flow, new: Flow, moments: Sequence[Moment]) -> None:
    """Carry the history from one mesh to another. That uses up the old flow."""

    def tracks_at(age: int) -> Mapping[str, Floats]:
        rewind(old, moment := moments[age], age)
        new.place(moment.time, moment.placements)
        new.surface.adopt(old.surface)
        return _sampled(old, new)

    restore(new, moments, tracks_at, is_sampled=True)


def _sampled(old: Flow, new: Flow) -> Mapping[str, Floats]:
    """Fields that have the same nodes share one search. Air gets the values of the water below."""
    groups: dict[tuple[int, bool], list[str]] = {}
    for name, track in new.fields.tracks.items():
        if track.carry is Carry.SAMPLED and name in old.fields.tracks:
            element = track.function.ufl_element()
            groups.setdefault((element.degree, element.discontinuous), []).append(name)
    values = {}
    for names in groups.values():
        space = new.fields.tracks[names[0]].function.function_space
        sources = [old.fields.tracks[name].function for name in names]
        points, up = space.tabulate_dof_coordinates(), new.grid.dim - 1
        points[:, up] = np.minimum(points[:, up], old.surface.heights_at(points[:, :up])[0])
        found = sampled(old.grid, sources, points)
        for name, at_nodes in zip(names, found, strict=True):
            track = new.fields.tracks[name]
            nodes = track.function.function_space.dofmap.list
            track.now.reshape(len(at_nodes), -1)[nodes] = at_nodes[space.dofmap.list]
            track.function.x.scatter_forward()
            values[name] = track.now
    return values
