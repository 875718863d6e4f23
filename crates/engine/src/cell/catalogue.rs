//! The cell models that a user can choose, and what each one has.

use std::fmt;
use std::sync::LazyLock;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::file::{CellFile, CellSource};
use super::treatment::{Current, Drug};
use crate::spelling::{FromText, choice_named, help, name, one_of};

/// A model of the muscle's cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum CellModel {
    /// Healthy ventricular epicardium: the reduced ten Tusscher–Panfilov model.
    #[default]
    Epicardial,
    /// The same with steep restitution, in which spiral waves break up.
    Steep,
    /// Human atrium: the Courtemanche–Ramirez–Nattel model.
    Atrial,
    /// Two variables, for teaching at full speed: the Mitchell–Schaeffer model in Corrado's form.
    Light,
    /// The full ten Tusscher–Panfilov model of the epicardium, with its calcium cycling.
    Tp06Epi,
    /// The full ten Tusscher–Panfilov model of the M cells in the middle of the wall.
    Tp06M,
    /// The full ten Tusscher–Panfilov model of the endocardium.
    Tp06Endo,
    /// A model from a CellML or a Myokit file.
    File(&'static CellFile),
}

/// The models that are built in.
impl VariantArray for CellModel {
    const VARIANTS: &[Self] =
        &[Self::Epicardial, Self::Steep, Self::Atrial, Self::Light, Self::Tp06Epi, Self::Tp06M, Self::Tp06Endo];
}

/// What a file may call the potassium outside the cell: the Oxford metadata's term, and Myokit's label.
const POTASSIUM: [&str; 2] = ["extracellular_potassium_concentration", "K_o"];

impl CellModel {
    /// The model's text, if it is compiled from equations.
    #[doc(hidden)]
    pub fn file(self) -> Option<&'static CellFile> {
        static TP06: LazyLock<[&CellFile; 3]> = LazyLock::new(|| {
            [(CellModel::Tp06Epi, 0), (CellModel::Tp06M, 1), (CellModel::Tp06Endo, 2)].map(|(model, layer)| {
                let text = format!("{}[wall]\nlayer = {layer}\n", include_str!("tp06.mmt"));
                CellFile::of(CellSource { file: name(&model), text: Some(text), ..CellSource::default() })
            })
        });
        match self {
            Self::Epicardial | Self::Steep | Self::Atrial | Self::Light => None,
            Self::Tp06Epi => Some(TP06[0]),
            Self::Tp06M => Some(TP06[1]),
            Self::Tp06Endo => Some(TP06[2]),
            Self::File(file) => Some(file),
        }
    }

    fn annotated(self, annotations: &[&str]) -> Option<usize> {
        self.file()?.equations().ok()?.annotated(annotations)
    }

    /// The variable that scales a current, if the model is compiled and marks one.
    pub(super) fn conductance(self, current: Current) -> Option<usize> {
        let (term, label) = match current {
            Current::Na => ("fast_sodium", "g_Na"),
            Current::Cal => ("L_type_calcium", "g_CaL"),
            Current::To => ("transient_outward", "g_to"),
            Current::Kr => ("rapid_delayed_rectifier_potassium", "g_Kr"),
            Current::Ks => ("slow_delayed_rectifier_potassium", "g_Ks"),
            Current::K1 => ("inward_rectifier_potassium", "g_K1"),
            Current::Kur => ("ultrarapid_delayed_rectifier_potassium", "g_Kur"),
        };
        let conductance = format!("membrane_{term}_current_conductance");
        self.annotated(&[&conductance, &format!("{conductance}_scaling_factor"), label])
    }

    pub(super) fn potassium(self) -> Option<usize> {
        self.annotated(&POTASSIUM)
    }

    /// The conductance that hypoxia sets. Only built-in models have one, since a file's would be in a unit of its own.
    pub(super) fn atp_sensitive_conductance(self) -> Option<usize> {
        self.annotated(&["g_KATP"]).filter(|_| self.has_atp())
    }

    #[doc(hidden)]
    pub fn has(self, current: Current) -> bool {
        match self {
            Self::Epicardial | Self::Steep | Self::Tp06Epi | Self::Tp06M | Self::Tp06Endo => current != Current::Kur,
            Self::Atrial => true,
            Self::Light => matches!(current, Current::Na | Current::Kr),
            Self::File(_) => self.conductance(current).is_some(),
        }
    }

    /// Whether the model has any of the currents that a drug blocks.
    #[doc(hidden)]
    pub fn responds_to(self, drug: Drug) -> bool {
        Current::VARIANTS.iter().any(|&current| drug.spares(current, 1.0) < 1.0 && self.has(current))
    }

    /// Whether the model responds to the level of ATP.
    #[doc(hidden)]
    pub fn has_atp(self) -> bool {
        !matches!(self, Self::Light | Self::File(_))
    }

    /// Whether the model responds to the level of potassium.
    #[doc(hidden)]
    pub fn has_potassium(self) -> bool {
        self.has_atp() || self.potassium().is_some()
    }

    /// The same file with something else said of it. A built-in model stays as it is.
    #[doc(hidden)]
    pub fn with_source(self, change: impl FnOnce(&mut CellSource)) -> Self {
        let Self::File(file) = self else { return self };
        let mut source = file.source.clone();
        change(&mut source);
        Self::from_source(source)
    }

    #[doc(hidden)]
    pub fn from_source(source: CellSource) -> Self {
        Self::File(CellFile::of(source))
    }
}

/// Its name, or that of its file.
impl fmt::Display for CellModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::File(file) = self { f.pad(&file.source.file) } else { f.pad(self.into()) }
    }
}

impl FromText for CellModel {
    /// A built-in model by its name, or a file by its path. The file is not read.
    fn from_text(text: &str) -> Result<Self, String> {
        let file = || Self::from_source(CellSource { file: text.trim().into(), ..CellSource::default() });
        choice_named(text)
            .or_else(|| text.contains(['.', '/', '\\']).then(file))
            .ok_or_else(|| format!("give {}, or the path of a .cellml or .mmt file", one_of::<Self>()))
    }

    fn choices() -> Vec<(String, String)> {
        Self::VARIANTS.iter().map(|model| (name(model), help(model))).collect()
    }
}

impl Serialize for CellModel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let Self::File(file) = self {
            file.source.serialize(serializer)
        } else {
            serializer.serialize_str(self.into())
        }
    }
}

impl<'de> Deserialize<'de> for CellModel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NameOrTable)
    }
}

struct NameOrTable;

impl<'de> Visitor<'de> for NameOrTable {
    type Value = CellModel;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, the path of a .cellml or .mmt file, or a table with a file", one_of::<CellModel>())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<CellModel, E> {
        CellModel::from_text(text).map_err(|_| E::invalid_value(de::Unexpected::Str(text), &self))
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<CellModel, M::Error> {
        CellSource::deserialize(MapAccessDeserializer::new(map)).map(CellModel::from_source)
    }
}
