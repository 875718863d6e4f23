//! What can be exported, and the names of its files.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Export {
    /// The mask as PNG, with its pixel size.
    Mask,
    /// Tensors and φ as CSV and .npy.
    Tensors,
    /// Activation maps as CSV and .npy.
    Activation,
    /// Tensors, activation and voltage for ParaView.
    Vtk,
    /// The homogenised sheet as an openCARP mesh and parameter file.
    Carp,
    /// Each view as PNG, with scale bar, colour bar and time.
    Pictures,
    /// The plots as SVG and CSV.
    Plots,
    /// The run as a looping GIF.
    Gif,
    /// The run as a looping APNG, in full colour.
    Apng,
    /// The run as numbered PNG frames.
    Frames,
    /// The voltage at each frame, for ParaView.
    VtkSeries,
}

impl Export {
    pub const USUAL: [Self; 6] = [Self::Mask, Self::Tensors, Self::Activation, Self::Vtk, Self::Pictures, Self::Plots];

    pub fn needs_a_run(self) -> bool {
        !matches!(self, Self::Mask | Self::Tensors | Self::Vtk | Self::Carp)
    }

    pub fn draws(self) -> bool {
        matches!(self, Self::Pictures | Self::Gif | Self::Apng | Self::Frames)
    }

    pub fn moves(self) -> bool {
        matches!(self, Self::Gif | Self::Apng | Self::Frames | Self::VtkSeries)
    }

    /// How the names of its files start.
    pub fn prefixes(self) -> &'static [&'static str] {
        match self {
            Self::Mask => &["mask.png"],
            Self::Tensors => &["tensors.csv", "tensors.npy", "phi.npy"],
            Self::Activation => &["activation-fine.", "activation-homogenised."],
            Self::Vtk => &["tensors.vtk", "fine.vtk", "homogenised.vtk"],
            Self::Carp => &["carp.", "carp-stimulus-"],
            Self::Pictures => &["view-"],
            Self::Plots => &["plot-"],
            Self::Gif => &["film.gif"],
            Self::Apng => &["film.png"],
            Self::Frames => &["frame-"],
            Self::VtkSeries => &["voltage-fine", "voltage-homogenised"],
        }
    }
}
