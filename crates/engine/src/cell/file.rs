//! A cell model as the text of its file.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Mutex, OnceLock, PoisonError};

use fibrolens_equations::cell::CellEquations;
use fibrolens_equations::model::Equations;
pub use fibrolens_equations::roles::Role;
use fibrolens_equations::roles::Roles;
use fibrolens_equations::{cellml, mmt};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// All that a scenario holds of a cell's file.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CellSource {
    /// The file's name. Until its text has been read, this is its path.
    pub file: String,
    /// The variable that is the membrane voltage, where the file does not say. `stimulus` is the same for the stimulus.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub voltage: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stimulus: Option<String>,
    /// The scale and the offset that turn the voltage into mV.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mv: Option<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// The text of each file that the model imports, by its path from the model's folder.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub imports: BTreeMap<String, String>,
}

impl CellSource {
    /// Whether a model's text is CellML, and not Myokit's.
    pub fn is_cellml(text: &str) -> bool {
        text.trim_start().starts_with('<')
    }

    fn roles(&self) -> Roles {
        Roles { voltage: self.voltage.clone(), stimulus: self.stimulus.clone(), mv: self.mv }
    }

    /// The name of the variable that the user has given a role.
    pub fn named_as(&mut self, role: Role) -> &mut Option<String> {
        match role {
            Role::Voltage => &mut self.voltage,
            Role::Stimulus => &mut self.stimulus,
        }
    }
}

/// A cell model from a CellML or a Myokit file.
///
/// Each distinct one is kept once, for as long as the program runs. So a [`CellModel`](super::catalogue::CellModel) is a plain
/// value that compares at once, and no file is parsed twice.
pub struct CellFile {
    #[doc(hidden)]
    pub source: CellSource,
    equations: OnceLock<fibrolens_equations::Result<Equations>>,
    cell: OnceLock<fibrolens_equations::Result<CellEquations>>,
}

impl CellFile {
    #[doc(hidden)]
    pub fn of(source: CellSource) -> &'static Self {
        static KNOWN: Mutex<Vec<&'static CellFile>> = Mutex::new(Vec::new());
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        known.iter().copied().find(|file| file.source == source).unwrap_or_else(|| {
            let file = Box::leak(Box::new(Self { source, equations: OnceLock::new(), cell: OnceLock::new() }));
            known.push(file);
            file
        })
    }

    fn read(&self) -> &fibrolens_equations::Result<Equations> {
        self.equations.get_or_init(|| match &self.source.text {
            Some(text) if CellSource::is_cellml(text) => cellml::read(text, &self.source.imports),
            Some(text) => mmt::read(text),
            None => Err("The scenario names it, but does not hold it. Open the scenario from its folder, or load the model again.".into()),
        })
    }

    fn analysed(&self) -> &fibrolens_equations::Result<CellEquations> {
        self.cell.get_or_init(|| CellEquations::new(self.read().clone()?, &self.source.roles()))
    }

    /// The first role that the user must settle, with the names of the variables that could have it.
    #[doc(hidden)]
    pub fn open_role(&self) -> Option<(Role, Vec<String>)> {
        self.read().as_ref().ok()?.open_role(&self.source.roles())
    }

    /// The file's equations, whether or not its voltage and its stimulus can be told.
    #[doc(hidden)]
    pub fn equations(&self) -> Result<&Equations> {
        self.read().as_ref().map_err(|cause| self.refusal(cause))
    }

    #[doc(hidden)]
    pub fn cell(&self) -> Result<&CellEquations> {
        self.analysed().as_ref().map_err(|cause| self.refusal(cause))
    }

    /// Why the file cannot be used as a cell, if it cannot.
    #[doc(hidden)]
    pub fn cause_of_refusal(&self) -> Option<&str> {
        self.analysed().as_ref().err().map(String::as_str)
    }

    #[doc(hidden)]
    pub fn refusal(&self, cause: &str) -> Error {
        Error::Input(format!("Cannot use the cell model {}. {cause}", self.source.file))
    }
}

impl PartialEq for CellFile {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for CellFile {}

impl fmt::Debug for CellFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "CellFile({})", self.source.file)
    }
}
