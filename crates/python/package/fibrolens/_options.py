"""The options, with their types. test_options.py writes this file from the table of settings."""

# fmt: off
import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from numpy.typing import ArrayLike


class Options(TypedDict, total=False):
    """The settings. None leaves one out."""

    pixel_um: float | None
    """The side of the image's pixels [default: the file's own, else 10]."""
    collagen: str | ArrayLike | None
    """Which pixels are collagen: white, black, #rrggbb, or stored values such as 1,3."""
    empty: str | ArrayLike | None
    """Which pixels are empty space, in the same forms, or none."""
    muscle: str | None
    """The colour of muscle in a stained section, as #rrggbb."""
    threshold: float | None
    """The stored value that divides a grey image, or in a stain the share of the way from muscle's colour to
    collagen's [default: Otsu's; 0.5 in a stain]."""
    stain: Literal["trichrome", "sirius-red", "none"] | None
    """The stain of a colour micrograph [default: recognised from its hues]."""
    examples: str | os.PathLike[str] | ArrayLike | None
    """A picture with strokes to learn from: muscle in red, collagen in green and empty space in blue."""
    channel: int | None
    """Read this channel alone, counted from 0."""
    page: int | None
    """The page of a stack, or the level of a pyramid, counted from 1."""
    variable: str | None
    """The array to read from a .mat, .npz or HDF5 file [default: the one that looks like a mask]."""
    crop: ArrayLike | None
    """Keep this part of the image (LEFT,TOP,W,H)."""
    rotate: float | None
    """Turn the image anticlockwise, after cropping."""
    remove_specks: int | None
    """Remove specks of up to this area."""
    resample_um: float | None
    """Resample to square pixels, or cubic voxels, of this size."""
    keep_strands: bool | None
    """When resampling, keep thin strands of collagen unbroken."""
    volume: bool | None
    """The input is a stack of slices."""
    fibrosis: str | os.PathLike[str] | ArrayLike | None
    """A second volume that marks the collagen, for an input that marks the wall. For a mesh, a picture or a volume
    that lies over it."""
    slices: ArrayLike | None
    """Keep these slices of a volume, counted from 1 (FIRST,LAST)."""
    mesh_unit: Literal["mm", "um", "cm", "m"] | None
    """The unit of a mesh's coordinates [default: by its size, with a doubt]."""
    mesh_fibres: str | os.PathLike[str] | ArrayLike | None
    """The mesh's field of fibres, or a .lon, .axi or .ortho file [default: found]."""
    texture: str | os.PathLike[str] | ArrayLike | None
    """A mask or a micrograph whose collagen gives a mesh's densities their texture [default: a generated
    pattern]."""
    paper: bool | None
    """Take all the paper's choices first. Other settings override them."""
    method: Literal["tensor", "connected"] | None
    """How the tissue is homogenised [default: connected]."""
    block: int | None
    """The side of the averaging volume, in the image's pixels [default: sized as a length]."""
    accuracy: float | None
    """Make the connected method's pieces smaller until its activation error is estimated to be under this."""
    skin: int | None
    """The margin that is solved with each averaging volume, but not averaged [default: half the volume, rounded
    up]."""
    bc: Literal["linear", "confined", "periodic"] | None
    """The boundary conditions under which each tensor is found [default: linear]."""
    parts: Literal["split", "merged"] | None
    """Whether each connected part of an averaging volume has its own tensor [default: split]."""
    grid: Literal["coarse", "retained"] | None
    """Where the tensor model is solved [default: coarse]."""
    correction: Literal["none", "uniform", "matched"] | None
    """How to make up for a coarse grid's effect on the wave's speed [default: matched]."""
    diffusivity: ArrayLike | None
    """The diffusivity along and across the fibres, in mm²/ms [default: 0.075,0.025] (ALONG,ACROSS)."""
    fibre_angle: float | None
    """The fibres' direction, anticlockwise from pointing right [default: 0]."""
    fibres: str | os.PathLike[str] | ArrayLike | None
    """Where each pixel's direction comes from: image, mask, wall, round:X,Y, or a file of degrees or vectors
    [default: one angle everywhere]."""
    pattern: (Literal["diffuse", "parallel", "perpendicular", "nozzle", "interstitial", "compact",
        "diffuse-texture", "patchy"] | None)
    """The fibrosis to generate. On a mask it adds to the collagen, and in a mesh it is the texture [default:
    diffuse, if there is a pattern]."""
    density: float | None
    """The pattern's share of collagen. On a mask, the share of the muscle that it takes. In a mesh, the least in
    every element [default: 0.25]."""
    seed: int | None
    """Another number gives another arrangement [default: 1]."""
    entrance_um: float | None
    """The width of the nozzle's left end [default: 200]."""
    exit_um: float | None
    """The width of the nozzle's right end [default: 140]."""
    corners: Literal["open", "closed"] | None
    """Whether muscle that touches only at a corner conducts [default: closed]."""
    thickness_mm: float | None
    """Make the tissue a wall this thick, in mm. Patterns fill it, and a section is its front slice. 0 is a sheet
    [default: a sheet]."""
    fibre_turn: float | None
    """How far the fibres turn from the back face to the front, or through a ventricle's wall [default: 0; 120 with
    --fibres wall]."""
    fibre_tilt: float | None
    """How far the fibres rise out of the slices, towards the front [default: 0]."""
    stimulus_box: ArrayLike | None
    """Move the first stimulus to the box between two corners, in mm (X,Y,Z,X,Y,Z)."""
    deep_probe: ArrayLike | None
    """Record the voltage at a point within a volume or a mesh, in mm. These are numbered before other probes; may
    be repeated (X,Y,Z)."""
    density_field: str | os.PathLike[str] | ArrayLike | None
    """The mesh's field that gives the share of collagen, or a file with a number for each node or element [default:
    none]."""
    density_range: ArrayLike | None
    """The field's values that stand for no collagen, and for the most [default: 0,1] (LOW,HIGH)."""
    field_density: float | None
    """The share of collagen at the top of the field's range [default: 1]."""
    tag_density: Mapping[int, float] | str | None
    """The share of collagen in the elements with each tag [default: none]."""
    patch: ArrayLike | None
    """A ball of fibrosis: its centre and its radius in mm, and its share of collagen; may be repeated
    (X,Y,Z,R,DENSITY)."""
    fibrosis_at: ArrayLike | None
    """Where the bottom left corner of the image of the fibrosis lies, at its back [default: the file's own, else
    0,0,0] (X,Y,Z)."""
    fibrosis_angle: float | None
    """Turns the image of the fibrosis anticlockwise about that corner [default: 0]."""
    against_clean: bool | None
    """Run the mesh without its fibrosis in place of the fine model, even if an image covers it."""
    stimulus_point: ArrayLike | None
    """Move the first stimulus to a small ball around this point, in mm (X,Y,Z)."""
    stimulus_tag: int | None
    """Move the first stimulus to the elements or the faces with this tag."""
    stimulus_vertices: str | os.PathLike[str] | ArrayLike | None
    """Move the first stimulus to the nodes that a .vtx file lists."""
    electrode_at: ArrayLike | None
    """A unipolar electrode over the surface nearest this point, in mm; may be repeated (X,Y,Z)."""
    cell: Literal["epicardial", "steep", "atrial", "light", "tp06-epi", "tp06-m", "tp06-endo"] | None
    """The cell model: a built-in one, or a CellML or Myokit file [default: epicardial]."""
    cell_voltage: str | None
    """The variable of a cell's file that is the voltage, as component.variable [default: found]."""
    cell_stimulus: str | None
    """The variable of a cell's file that is its own stimulus, which is switched off [default: found]."""
    cell_mv: ArrayLike | None
    """The scale and the offset that give mV from a voltage that runs from 0 to about 1 [default: 85.7,-84]
    (SCALE,OFFSET)."""
    set: Mapping[str, float] | Sequence[str] | str | None
    """Values for the constants of a cell's file or of a tp06 cell, in that model's units [default: the model's]."""
    scale: Mapping[str, float] | Sequence[str] | str | None
    """Factors on the currents na, cal, to, kr, ks, k1 or kur (up to 10), or on a model's constants [default: 1]."""
    drug: Mapping[str, float] | Sequence[str] | str | None
    """Doses of dofetilide, quinidine or verapamil, as multiples of the therapeutic concentration [default:
    none]."""
    atp: float | None
    """Hypoxia lowers the ATP, which opens a potassium current and shortens the action potential [default:
    healthy]."""
    potassium: float | None
    """The potassium outside the cells. Ischaemia raises it, and the resting voltage with it [default: 5.4]."""
    remodelling: float | None
    """The atrial cell's remodelling, where 1 is that of lasting fibrillation [default: 0]."""
    fibroblasts: int | None
    """The passive fibroblasts on each myocyte. They raise its resting voltage, and drain its upstroke [default:
    0]."""
    paced_ms: float | None
    """Pace one cell at this interval until its beats are steady, and start the tissue from that [default: the
    model's own start]."""
    regions: str | os.PathLike[str] | ArrayLike | None
    """An image with a label for each pixel. The scenario has a [[tissue.region]] for each label [default: none]."""
    border_zone: bool | None
    """Give the muscle near dense collagen the weaker currents of an infarct's border zone."""
    stimulus_side: Literal["left", "right", "bottom", "top"] | None
    """Move the first stimulus to this side of the tissue [default: left]."""
    stimulus_mm: float | None
    """The width of the stimulated strip, in mm [default: 0.5, or more where that might not capture]."""
    refine: Literal["auto"] | int | None
    """Cut each pixel into N × N for the fine model, or as finely as the wave's front needs [default: auto]."""
    dt: float | None
    """The time step, up to the cell's own [default: 0.05; 0.25 for the light cell; found by trial for a file]."""
    models: Literal["fine", "homogenised"] | Sequence[str] | None
    """Which models run [default: fine,homogenised]."""
    duration_ms: float | None
    """How long to run [default: until the measurement ends]."""
    probe: ArrayLike | None
    """Record the voltage at a point, in mm from the bottom left; may be repeated (X,Y)."""
    cell_variable: str | None
    """A variable of the cells, such as calcium, for the probes to record and the variable view to show [default:
    calcium, if the view is drawn]."""
    protocol: Literal["restitution", "refractory", "vulnerability", "inducibility"] | None
    """Also try premature beats: after the scenario's own, or for inducibility from many sites."""
    sites: int | None
    """How many sites, spread over the tissue, are tried for inducibility [default: 12]."""
    premature_beats: int | None
    """The most premature beats from each site, each as early as it captures [default: 3]."""
    electrode: ArrayLike | None
    """A unipolar electrode, in mm from the bottom left; may be repeated (X,Y)."""
    bipole: ArrayLike | None
    """A bipolar pair: the first point's signal less the second's; may be repeated (X,Y,X,Y)."""
    electrode_grid: ArrayLike | None
    """Unipolar electrodes spread evenly over the sheet, numbered from the top left (COLS,ROWS)."""
    electrode_height_mm: float | None
    """How far the electrodes lie above the tissue. Nearer ones see finer detail [default: 0.5]."""
    electrode_diameter_mm: float | None
    """The diameter of each electrode. A larger one blurs the signal [default: 0]."""
    band_hz: ArrayLike | None
    """The corners of a band-pass filter, such as the clinic's 30 and 500 [default: no filter] (LOW,HIGH)."""
    voltage_map: Literal["unipolar", "bipolar"] | None
    """Map the peak-to-peak voltage over all the tissue [default: bipolar, if the map is drawn]."""
    underlay: float | None
    """How strongly the image shows under the panes [default: 0.5 for a micrograph, else 0]."""
    underlay_panes: Literal["fine", "homogenised"] | Sequence[str] | None
    """The panes that the image lies under [default: fine,homogenised]."""
    block_um: float | None
    """The side of the averaging volume, which also sizes the connected method's pieces [default: about 80; 100 for
    tensors]."""
    fibre_smoothing_um: float | None
    """The length over which fibres are smoothed. A longer one ignores more noise, and follows fewer bends [default:
    100]."""
    examples_on: str | os.PathLike[str] | ArrayLike | None
    """The image that the examples were drawn on, if it is another of the same stain."""


class ExportOptions(Options, total=False):
    """The settings, and the files to write."""

    out: str | os.PathLike[str] | None
    """Write results to this folder, with the scenario that made them."""
    export: (Literal["mask", "tensors", "activation", "vtk", "carp", "monoalg3d", "pictures", "plots", "gif",
        "apng", "frames", "vtk-series", "electrograms", "report"] | Sequence[str] | None)
    """What to write [default: data, pictures and plots; for homogenise, tensors]."""
    view: (Literal["voltage", "activation", "isochrones", "velocity", "difference", "fibres", "phi", "tensors",
        "anisotropy", "pieces", "trust", "phase", "apd", "frequency", "voltage-map", "variable", "regions"] |
        Sequence[str] | None)
    """The views to draw; a film shows the first [default: voltage,activation]."""
    panes: Literal["fine", "homogenised"] | Sequence[str] | None
    """The panes to draw [default: fine,homogenised]."""
    width_px: int | None
    """The width of pictures and films, in pixels."""
    frame_ms: float | None
    """Simulated time between frames [default: whatever gives about 100]."""
    dark: bool | None
    """Draw on a dark background."""
    force: bool | None
    """Overwrite files that exist, and remove those that an export of another scenario left."""
