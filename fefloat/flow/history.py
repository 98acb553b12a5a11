"""The flow's past, put back: from a checkpoint, from another mesh, or after a trial step."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from dolfinx import fem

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
        flow.place(moment.time, moment.placements)
        for name, values in tracks_at(age).items():
            flow.fields.tracks[name].now[:] = values
        if is_sampled:
            flow.surface.conform(moment.water)
        flow.surface.update()
        if is_sampled:
            flow.make_solenoidal(moment.velocities)
        flow.remember(moment.placements, moment.water)


def rewind(flow: Flow, moment: Moment) -> None:
    """Show the newest state again, after a step that was not committed."""
    flow.place(moment.time, moment.placements)
    for track in flow.fields.tracks.values():
        track.now[:] = track.past[0]
    flow.surface.update()


def transfer(old: Flow, new: Flow, moments: Sequence[Moment]) -> None:
    """Carry the history from one mesh to another. That uses up the old flow."""

    def tracks_at(age: int) -> Mapping[str, Floats]:
        old.place(moments[age].time, moments[age].placements)
        return _sampled(old, new, age)

    restore(new, moments, tracks_at, is_sampled=True)


def _sampled(old: Flow, new: Flow, age: int) -> Mapping[str, Floats]:
    tracks, values = new.fields.tracks, {}
    carried = [name for name, track in tracks.items() if track.carry is Carry.SAMPLED]
    for name in carried:
        old.fields.tracks[name].now[:] = old.fields.tracks[name].past[age]
    for space in (new.grid.velocity_space, new.grid.linear_space):
        if names := [name for name in carried if _has_nodes_of(tracks[name].function, space)]:
            sources = [old.fields.tracks[name].function for name in names]
            found = sampled(old.grid, sources, space.tabulate_dof_coordinates())
            for name, at_nodes in zip(names, found, strict=True):
                nodes = tracks[name].function.function_space.dofmap.list
                tracks[name].now.reshape(len(at_nodes), -1)[nodes] = at_nodes[space.dofmap.list]
                tracks[name].function.x.scatter_forward()
                values[name] = tracks[name].now.copy()
    return values


def _has_nodes_of(function: fem.Function, space: fem.FunctionSpace) -> bool:
    return bool(function.ufl_element().discontinuous == space.ufl_element().discontinuous)
