"""Measures meshes: their accuracy, their growth, and their speed beside torchcor.

Usage: python benches/meshes.py FIBROLENS masks SIDE,... MASK.png...
       python benches/meshes.py FIBROLENS clean gmsh|gmsh-frontal|gmsh-adapt|triangle|lattice-JITTER|gmsh-solid|hxt|netgen|tetgen
       python benches/meshes.py FIBROLENS niederer|growth
       python benches/meshes.py FIBROLENS torchcor MESH DURATION_MS [OPTION...]

It needs meshio, matplotlib, gmsh, triangle, tetgen and torchcor, with torch 2.8.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import meshio
import numpy as np
from numpy.typing import NDArray
from volumes import run

if TYPE_CHECKING:
    from torch import Tensor
    from torchcor.simulator import Monodomain


Points: TypeAlias = NDArray[np.float64]
Cells: TypeAlias = NDArray[np.int64]

PIXEL_MM = 0.01
# The converged velocities of the default muscle, along its fibres and across them.
CONVERGED_CM_PER_S = {0: 56.2, 90: 32.4}
# In the practice of halving the conductivity, an element with this share of collagen counts as fibrotic.
FIBROTIC_SHARE = 0.1
# torchcor's χ·Cm turns a diffusivity in mm²/ms into its conductivity, and openCARP's into the exported one.
TORCHCOR_PER_CARP = 1.4 / 2.0
TORCHCOR_DT_MS = 0.02
# Our cell's start, in the variables that set the upstroke. torchcor's own start is more excitable.
TP06_START = {"V": -85.23, "M": 0.00172, "H": 0.7444, "J": 0.7045, "Nai": 8.604, "Ki": 136.89}


def mean_edge_mm(points: Points, cells: Cells) -> float:
    pairs = np.concatenate([cells[:, [a, b]] for a in range(cells.shape[1]) for b in range(a)])
    edges = np.unique(np.sort(pairs), axis=0)
    return float(np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1).mean())


def generate(mesher: str, size_mm: tuple[float, ...], scale_mm: float) -> tuple[Points, Cells]:
    if mesher.startswith("lattice"):
        from scipy.spatial import Delaunay

        counts = np.round(np.array(size_mm) / scale_mm).astype(int)
        lattice = np.indices(counts + 1).reshape(2, -1).T
        jitter = np.random.default_rng(1).uniform(-1, 1, lattice.shape) * float(mesher.partition("-")[2])
        points = (lattice + jitter * (lattice % counts > 0)) * size_mm / counts
        return np.pad(points, ((0, 0), (0, 1))), Delaunay(points).simplices
    if mesher == "triangle":
        import triangle

        corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * size_mm
        made = triangle.triangulate({"vertices": corners}, f"q28a{0.65 * scale_mm**2:.9f}")
        return np.pad(made["vertices"], ((0, 0), (0, 1))), made["triangles"]
    if mesher == "tetgen":
        import tetgen

        points, cells = generate("gmsh-surface", size_mm, scale_mm)
        made = tetgen.TetGen(points, cells.astype(np.int32)).tetrahedralize(switches=f"pq1.4YQa{0.2 * scale_mm**3:.9f}")
        return made[0], made[1]
    import gmsh

    algorithm = {"gmsh-frontal": 6, "gmsh-adapt": 1}.get(mesher, 5)
    gmsh.initialize()
    gmsh.option.setNumber("Mesh.Algorithm3D", {"hxt": 10, "netgen": 4}.get(mesher, 1))
    for option, value in (("General.Terminal", 0), ("Mesh.Algorithm", algorithm), ("Mesh.MeshSizeMax", scale_mm)):
        gmsh.option.setNumber(option, value)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    (gmsh.model.occ.addRectangle if len(size_mm) == 2 else gmsh.model.occ.addBox)(0, 0, 0, *size_mm)
    gmsh.model.occ.synchronize()
    dimension = 2 if mesher == "gmsh-surface" else len(size_mm)
    gmsh.model.mesh.generate(dimension)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    cells = gmsh.model.mesh.getElements(dimension)[2][0].reshape(-1, dimension + 1).astype(np.int64) - 1
    gmsh.finalize()
    return coordinates.reshape(-1, 3)[np.argsort(tags)], cells


def irregular(mesher: str, size_mm: tuple[float, ...], edge_mm: float) -> tuple[Points, Cells]:
    """A mesh of a rectangle or a box, whose mean edge is about the one that is asked for."""
    trial = generate(mesher, tuple(8 * edge_mm for _ in size_mm), edge_mm)
    return generate(mesher, size_mm, edge_mm**2 / mean_edge_mm(*trial))


def save(folder: str, points: Points, cells: Cells, **of_cells: NDArray[Any]) -> list[str]:
    """Writes a mesh, and returns the arguments that name it."""
    file, kind = str(Path(folder, "mesh.vtu")), "triangle" if cells.shape[1] == 3 else "tetra"
    meshio.Mesh(points, [(kind, cells)], cell_data={name: [values] for name, values in of_cells.items()}).write(file)
    return [file, "--mesh-unit", "mm"]


def as_scenario(folder: str, more: str) -> str:
    """A scenario of the mesh that was saved last."""
    file = Path(folder, "mesh.toml")
    file.write_text(f"format = 7\n{more}\n[tissue.source]\nfile = 'mesh.vtu'\nchoices.mesh_unit = 'mm'\n")
    return str(file)


def node_times_ms(folder: str) -> Points:
    times_ms: Points = np.load(Path(folder, "out", "activation-homogenised.npy")).astype(float)
    return times_ms


def practices(
    fibrolens: str, folder: str, mesh: tuple[Points, Cells], is_collagen: Points, fine_ms: Points, stimulus: list[str]
) -> dict[str, tuple[str, float]]:
    """The outcome and the activation error of deleting elements at random, and of halving their conductivity."""
    from matplotlib.tri import Triangulation

    (points, cells), (rows, cols) = mesh, np.indices(fine_ms.shape).reshape(2, -1)
    pixels = np.stack([cols + 0.5, fine_ms.shape[0] - rows - 0.5, np.full(rows.shape, 1 / PIXEL_MM)], 1) * PIXEL_MM
    owners = np.asarray(Triangulation(points[:, 0], points[:, 1], cells).get_trifinder()(pixels[:, 0], pixels[:, 1]))
    shares = np.bincount(owners, is_collagen.ravel(), len(cells)) / np.bincount(owners, None, len(cells)).clip(1)
    weights = np.einsum("pi,pij->pj", pixels, np.linalg.inv(points[cells] + [0, 0, 1])[owners])
    halved = "[[tissue.region]]\nlabel = 1\nalong_mm2_per_ms = 0.0375\nacross_mm2_per_ms = 0.0125"
    is_kept, results = np.random.default_rng(1).random(len(cells)) >= shares, {}
    for name, kept, more in (("deleted elements", is_kept, ""), ("halved conductivity", slice(None), halved)):
        save(folder, points, cells[kept], tag=(shares >= FIBROTIC_SHARE).astype(np.int32)[kept])
        output = f"--models homogenised --out {folder}/out --export activation --force".split()
        report = run(fibrolens, as_scenario(folder, more), *stimulus, *output)
        error_ms = np.abs((node_times_ms(folder)[cells[owners]] * weights).sum(1) - fine_ms.ravel())
        both = np.isfinite(error_ms)
        results[name] = report["homogenised"]["outcome"], 100 * error_ms[both].sum() / fine_ms.ravel()[both].sum()
    return results


def masks(fibrolens: str, folder: str, sides: str, *files: str) -> None:
    """Prints each model's verdicts and errors against the fine model, over some masks with pixels of 10 µm."""
    found: dict[str, list[tuple[bool, bool, float]]] = defaultdict(list)
    for file, side, edge_um in ((file, side, um) for file in files for side in sides.split(",") for um in (100, 250)):
        stimulus = f"--pixel-um 10 --stimulus-side {side} --stimulus-mm 0.5".split()
        output = f"--out {folder}/out --export activation --force".split()
        regular = run(fibrolens, file, *stimulus, "--method", "tensor", "--block-um", str(edge_um), *output)
        fine_ms = np.load(Path(folder, "out", "activation-fine-pixels.npy")).astype(float)
        table = subprocess.run(
            [fibrolens, "homogenise", file, "--block", "1", "--skin", "0"], capture_output=True, check=True
        )
        phis = [float(row["phi"]) for row in csv.DictReader(table.stdout.decode().splitlines())]
        mesh = irregular("gmsh", tuple(PIXEL_MM * np.array(fine_ms.shape[::-1])), edge_um / 1000)
        named = [*save(folder, *mesh), "--fibrosis", file, *stimulus]
        reports = {"regular split tensors": regular, "split triangles": run(fibrolens, *named)}
        reports["merged triangles"] = run(fibrolens, *named, "--parts", "merged")
        results = {
            name: (report["homogenised"]["outcome"], report["comparison"]["activation_error_percent"] or 0.0)
            for name, report in reports.items()
        }
        results |= practices(fibrolens, folder, mesh, 1 - np.reshape(phis, fine_ms.shape), fine_ms, stimulus[2:])
        for name, (outcome, percent) in results.items():
            crosses = regular["fine"]["outcome"] == "propagated"
            found[f"{edge_um} µm, {name}"].append((crosses, outcome == "propagated", percent))
    for name, rows in found.items():
        fine, own, percents = (np.array(column) for column in zip(*rows, strict=True))
        print(
            f"{name}: {len(rows)} crossings, of which {sum(~fine)} block; {sum(own & ~fine)} let through and "
            f"{sum(fine & ~own)} stopped; activation error {np.nanmean(percents):.1f}%, {np.nanmax(percents):.0f}% at worst"
        )


def clean(fibrolens: str, folder: str, mesher: str, *options: str) -> None:
    """Prints the error of a plane wave's velocity in clean strips, by a line that is fitted through the nodes' times."""
    is_solid = mesher in ("gmsh-solid", "hxt", "netgen", "tetgen")
    for edge_mm in (0.1, 0.15, 0.25, 0.35, 0.5, 0.7, 1.0):
        length_mm = 5 + 40 * edge_mm
        size_mm = (length_mm, 8 * edge_mm, 8 * edge_mm) if is_solid else (length_mm, 20 * edge_mm)
        points, cells = irregular(mesher, size_mm, edge_mm)
        timed, errors = (points[:, 0] > 0.35 * length_mm) & (points[:, 0] < 0.8 * length_mm), []
        for angle_deg, cm_per_s in CONVERGED_CM_PER_S.items():
            more = f"--fibre-angle {angle_deg} --out {folder}/out --export activation --force".split()
            run(fibrolens, *save(folder, points, cells), *more, *options)
            ms_per_mm = np.cov(points[timed, 0], node_times_ms(folder)[timed])[0]
            errors.append(f"{100 * (100 * ms_per_mm[0] / ms_per_mm[1] / cm_per_s - 1):+.1f}%")
        print(f"edges of {mean_edge_mm(points, cells):.2f} mm: {errors[0]} along, {errors[1]} across", flush=True)


def niederer(fibrolens: str, folder: str) -> None:
    stimulus = "[[stimulus]]\nduration_ms = 2\nstrength_mv_per_ms = 35.714\nz_mm = [0, 1.5]\n"
    stimulus += "region.rectangle = { from_mm = [0, 0], to_mm = [1.5, 1.5] }\n"
    tissue = "[tissue]\ncell = 'tp06-epi'\nalong_mm2_per_ms = 0.0953\nacross_mm2_per_ms = 0.01257"
    for edge_mm in (0.5, 0.35, 0.2):
        points, cells = irregular("gmsh-solid", (20, 7, 3), edge_mm)
        save(folder, points, cells)
        reports = [
            run(fibrolens, as_scenario(folder, stimulus + tissue), "--correction", kind) for kind in ("matched", "none")
        ]
        matched_ms, plain_ms = (report["homogenised"]["last_activation_ms"] for report in reports)
        print(
            f"{len(cells)} tetrahedra of {edge_mm} mm: {matched_ms:.1f} ms, and {plain_ms:.1f} ms uncorrected",
            flush=True,
        )


def growth(fibrolens: str, folder: str) -> None:
    """Prints the cost of homogenising tetrahedra of 0.3 mm that each have their own density, and of writing them for openCARP."""
    from itertools import permutations

    random, costs = np.random.default_rng(1), []
    for side in (26, 56):
        lattice = np.indices([side + 1] * 3).reshape(3, -1).T
        firsts, strides = np.flatnonzero((lattice < side).all(1)), [(side + 1) ** 2, side + 1, 1]
        cells = np.concatenate([firsts[:, None] + np.cumsum([0, *path]) for path in permutations(strides)])
        points = 0.25 * (lattice + random.uniform(-0.2, 0.2, lattice.shape))
        fields = {"scar": random.uniform(0, 0.8, len(cells)), "fibre": random.normal(size=(len(cells), 3))}
        output = f"--density-field scar --out {folder}/out --export tensors,carp --force".split()
        command, started_s = (
            [fibrolens, "homogenise", *save(folder, points, cells, **fields), *output],
            time.perf_counter(),
        )
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        costs.append(np.array([len(cells), time.perf_counter() - started_s, usage.ru_maxrss / 1000]))
        print("{:.0f} elements: {:.1f} s and {:.0f} MB".format(*costs[-1]) if status == 0 else "failed")
    print("{:.1f} times the elements: {:.1f} times the time, {:.1f} times the memory".format(*costs[1] / costs[0]))


def torchcor(fibrolens: str, folder: str, mesh: str, duration_ms: str, *options: str) -> None:
    """Runs an export in torchcor, with its mass weighted by φ as openCARP's is, and compares the times and the speed."""
    import torch
    from torchcor.ionic import TenTusscherPanfilov
    from torchcor.simulator import Monodomain

    out, dt_ms = Path(folder, "out"), TORCHCOR_DT_MS
    ours = [mesh, "--cell", "tp06-epi", "--models", "homogenised", "--duration-ms", duration_ms, *options]
    our_s = min(run(fibrolens, *ours)["wall_s"] for _ in range(2))
    export = ["--correction", "none", "--dt", str(dt_ms), "--out", str(out), "--export", "carp,activation"]
    plain_s, our_ms = run(fibrolens, *ours, *export)["wall_s"], node_times_ms(folder)

    cell = TenTusscherPanfilov(cell_type="EPI", dt=dt_ms, device="cpu", dtype=torch.float64)
    for name, value in TP06_START.items():
        setattr(cell, f"{name}_init", value)
    model = Monodomain([cell], T=float(duration_ms), dt=dt_ms, device=torch.device("cpu"), dtype=torch.float64)
    started_s, phis = time.perf_counter(), {}
    model.load_mesh(path=out, unit_conversion=1000)
    for row in csv.DictReader(Path(out, "carp-tags.csv").read_text().splitlines()):
        phis[int(row["tag"])] = float(row["phi"])
        model.add_conductivity(
            [int(row["tag"])], *(TORCHCOR_PER_CARP * float(row[f"g_{way}_s_per_m"]) for way in ("il", "it"))
        )
    model.add_stimulus(out / "carp-stimulus-1.vtx", start=0, duration=1, intensity=52)
    model.assemble()
    weigh_mass(model, torch.tensor([phis[tag] for tag in model.regions.tolist()], dtype=torch.float64))
    voltages_mv, their_ms = cell.initialize(model.n_nodes), torch.full([model.n_nodes], torch.nan, dtype=torch.float64)
    model.cg.initialize(x=voltages_mv, linear_guess=True)
    for step in range(model.nt):
        before_mv = voltages_mv.clone()
        voltages_mv = model.step(voltages_mv, (step + 0.5) * dt_ms, a_tol=1e-5, r_tol=1e-5, max_iter=1000)[0]
        fired = their_ms.isnan() & (voltages_mv > -30)
        their_ms[fired] = dt_ms * (step + ((-30 - before_mv) / (voltages_mv - before_mv))[fired])
    their_s, error_ms = time.perf_counter() - started_s, np.abs(their_ms.numpy() - our_ms)
    both = np.isfinite(error_ms)
    print(
        f"Activation error {100 * error_ms[both].sum() / our_ms[both].sum():.2f}% on {both.sum()} of {len(both)} nodes"
    )
    print(f"{(np.isnan(our_ms) != their_ms.isnan().numpy()).sum()} nodes are reached by one program only")
    print(f"torchcor {their_s:.1f} s. Ours {our_s:.2f} s, {their_s / our_s:.1f} times; uncorrected {plain_s:.2f} s")


def weigh_mass(model: "Monodomain", phis: "Tensor") -> None:
    """Replaces the mass matrix of torchcor's model of a surface by one that is weighted by each triangle's φ."""
    import torch
    from torchcor.core import ConjugateGradient

    triangles = model.elems.Tr.data
    first, second, third = model.nodes[triangles].unbind(1)
    masses = phis * torch.linalg.cross(second - first, third - first).norm(dim=1) / 24
    places = torch.stack([triangles.repeat_interleave(3, 1).ravel(), triangles.repeat(1, 3).ravel()])
    mass = torch.sparse_coo_tensor(
        places, (masses[:, None] * (1 + torch.eye(3).ravel())).ravel(), model.M.shape
    ).coalesce()
    system = (mass * model.Cm + model.K.to_sparse_coo() * model.dt * model.theta).coalesce()
    model.pcd.create_Jocobi(system)
    model.M, model.A = mass.to_sparse_csr(), system.to_sparse_csr()
    model.cg = ConjugateGradient(model.pcd, model.A, dtype=torch.float64)


def main(fibrolens: str, measure: str, *arguments: str) -> None:
    measures: list[Any] = [masks, clean, niederer, growth, torchcor]
    with tempfile.TemporaryDirectory() as folder:
        {function.__name__: function for function in measures}[measure](fibrolens, folder, *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
