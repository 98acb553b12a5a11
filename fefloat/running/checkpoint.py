"""The contents of a checkpoint: plain arrays and JSON, with no pickle.

Each rank writes the fields of its own cells, under the cells' numbers in the stored mesh. Any
number of ranks can therefore read them back.
"""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.state import BodyState
from fefloat.coupling.added_mass import LastAddedMass
from fefloat.durable import durable
from fefloat.flow.history import restore
from fefloat.flow.solver import Flow, Placements
from fefloat.flow.surfaces.surface import Water
from fefloat.geometry.meshdata import SURFACE, MeshData
from fefloat.geometry.rails import Rails
from fefloat.mesh.moving.motion import Placement
from fefloat.parallel import Comm, together
from fefloat.setup.preparation import Setup
from fefloat.simulation.course import Progress
from fefloat.simulation.energy import Energy
from fefloat.simulation.health import Lapses
from fefloat.simulation.stepper import Saved
from fefloat.simulation.stepping import StepSizes
from fefloat.simulation.tank import Frame, Tank


def checkpoint_files(ranks: int) -> list[str]:
    """All that `write_checkpoint` may write."""
    return ["state.json", "mesh.npz", "mooring.npz", *(f"fields-{n}.npz" for n in range(ranks))]


def write_checkpoint(folder: Path, saved: Saved) -> None:
    """Write the flow, the mesh, the bodies and the step history into an existing folder."""
    tank, grid = saved.tank, saved.tank.flow.grid
    with together(grid.comm):
        arrays: dict[str, Any] = {
            "cells": grid.mesh.topology.original_cell_index[: grid.owned_cells]
        }
        for name, track in tank.flow.fields.tracks.items():
            by_cell = [grid.by_cell(values, track.function.function_space) for values in track.past]
            arrays[name] = np.array(by_cell)[:, : grid.owned_cells]
        with durable(folder / f"fields-{grid.comm.rank}.npz") as stream:
            np.savez(stream, **arrays)
        if not tank.data:
            return
        patches: dict[str, Any] = {
            f"patch{n}": facets for n, facets in enumerate(tank.data.patches.values())
        }
        patches |= {f"layers of {name}": cells for name, cells in tank.data.layers.items()}
        for name, rails in tank.data.rails.items():
            patches |= {f"{key} of {name}": values for key, values in asdict(rails).items()}
        with durable(folder / "mesh.npz") as stream:
            np.savez(stream, points=tank.data.points, cells=tank.data.cells, **patches)
        if saved.lines:
            with durable(folder / "mooring.npz") as stream:
                np.savez(stream, **saved.lines)
        record = {
            "ranks": grid.comm.size,
            "patches": list(tank.data.patches),
            "reference": {name: asdict(placement) for name, placement in tank.reference.items()},
            "frames": [
                asdict(frame) | {"water": frame.water.expected, "surplus": frame.water.surplus}
                for frame in saved.frames
            ],
            "progress": asdict(saved.progress),
            "added_mass": saved.added_mass,
            "controls": {name: state.hex() for name, state in saved.controls.items()},
        }
        with durable(folder / "state.json") as stream:
            stream.write(json.dumps(record, default=np.ndarray.tolist).encode())


def read_checkpoint(folder: Path, setup: Setup, comm: Comm) -> Saved:
    """Rebuild the tank and its history."""
    with together(comm):
        record = json.loads((folder / "state.json").read_text())
        data, lines = None, {}
        if comm.rank == 0:
            with np.load(folder / "mesh.npz") as mesh:
                patches = {name: mesh[f"patch{n}"] for n, name in enumerate(record["patches"])}
                layers = {
                    name: mesh[key] for name in patches if (key := f"layers of {name}") in mesh
                }
                rails = {
                    name: Rails(*(mesh[f"{field.name} of {name}"] for field in fields(Rails)))
                    for name in patches
                    if f"wetted of {name}" in mesh
                }
                data = MeshData(mesh["points"], mesh["cells"], patches, layers, rails)
            if setup.mooring:
                with np.load(folder / "mooring.npz") as arrays:
                    lines = dict(arrays)
    if SURFACE not in record["patches"] and setup.sizes.is_fitted:
        setup = setup.captured()
    if setup.flow.scheme.surface == "captured":
        record["progress"].setdefault("captured_from", 0.0)
    tank = Tank(setup, comm, data, _placements(record["reference"]))
    frames = [
        Frame(
            f["time"],
            [_arrays(BodyState, b) for b in f["bodies"]],
            _placements(f["placements"]),
            Water(f["water"], f.get("surplus", 0.0)),
        )
        for f in record["frames"]
    ]
    with together(comm):
        history = _read_fields(folder, record["ranks"], tank.flow, len(frames))
    moments = [frame.moment for frame in frames]
    restore(tank.flow, moments, lambda age: {name: past[age] for name, past in history.items()})
    matrix, rotations, age = record["added_mass"]
    added_mass = LastAddedMass(np.reshape(matrix, 2 * [len(matrix)]), np.array(rotations), age)
    energy = Energy(**record["progress"].pop("energy", {}))
    lapses = Lapses(**record["progress"].pop("lapses", {}))
    sizes = StepSizes(**record["progress"].pop("sizes", {}))
    progress = Progress(**record["progress"], energy=energy, lapses=lapses, sizes=sizes)
    # Only a script's own controllers are read, since that can run code.
    controls = {name: bytes.fromhex(record["controls"][name]) for name in setup.bodies.controls}
    return Saved(tank, frames, progress, added_mass, lines, controls)


def _read_fields(folder: Path, ranks: int, flow: Flow, ages: int) -> dict[str, Floats]:
    """Pick this rank's cells, ghosts included, out of every rank's file.

    A field that an earlier release did not have keeps its value at rest.
    """
    tracks, cells = flow.fields.tracks, flow.grid.mesh.topology.original_cell_index
    history = {name: np.tile(track.now, (ages, 1)) for name, track in tracks.items()}
    for rank in range(ranks):
        with np.load(folder / f"fields-{rank}.npz") as saved:
            _, here, there = np.intersect1d(cells, saved["cells"], return_indices=True)
            for name in tracks.keys() & saved.keys() if len(here) else ():
                dofmap = tracks[name].function.function_space.dofmap
                by_node = history[name].reshape(ages, -1, dofmap.bs)
                by_node[:, dofmap.list[here]] = saved[name][:, there]
    return history


def _placements(record: dict[str, Any]) -> Placements:
    return {name: _arrays(Placement, placement) for name, placement in record.items()}


def _arrays[T: (BodyState, Placement)](kind: type[T], record: dict[str, Any]) -> T:
    return kind(*(np.array(record[field.name]) for field in fields(kind)))
