//! The variables of a cell that can be probed, plotted and mapped.

use std::sync::Arc;

/// The name of the free calcium in the cytosol, in every model that has it. It is in µM.
pub const CALCIUM: &str = "calcium";

/// Works out a variable from the voltage in mV and the cell's other states.
pub type Reader = Box<dyn FnMut(f64, &[f64]) -> f64>;

/// One variable of a cell.
#[derive(Clone)]
pub struct Readout {
    pub name: String,
    pub unit: String,
    /// Whether it is one of the membrane currents.
    pub is_current: bool,
    pub make_reader: Arc<dyn Fn() -> Reader + Send + Sync>,
}

impl Readout {
    pub fn new(name: &str, unit: &str, read: impl Fn(f64, &[f64]) -> f64 + Copy + Send + Sync + 'static) -> Self {
        Self { name: name.into(), unit: unit.into(), is_current: false, make_reader: Arc::new(move || Box::new(read)) }
    }

    /// A membrane current in pA/pF.
    pub fn current(name: &str, read: impl Fn(f64, &[f64]) -> f64 + Copy + Send + Sync + 'static) -> Self {
        Self { is_current: true, ..Self::new(name, "pA/pF", read) }
    }

    /// A readout for each of the first states, which are gates.
    pub fn gates(names: &[&str]) -> impl Iterator<Item = Self> {
        names.iter().enumerate().map(|(at, name)| Self::new(name, "", move |_, states| states[at]))
    }

    /// The readout with this name, or else the only one whose name ends so. The error says what to give instead.
    pub fn find<'a>(all: &'a [Self], name: &str) -> Result<&'a Self, String> {
        let name = name.trim();
        if let Some(exact) = all.iter().find(|own| own.name == name) {
            return Ok(exact);
        }
        let is_alike = |own: &&Self| {
            [Some(&own.name[..]), own.name.rsplit('.').next()]
                .into_iter()
                .flatten()
                .any(|own| own.eq_ignore_ascii_case(name))
        };
        match all.iter().filter(is_alike).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] => {
                Err(format!("the cell has no variable {name}; `fibrolens cell MODEL --list` names those that it has"))
            }
            ref several => {
                let names: Vec<_> = several.iter().map(|own| own.name.as_str()).collect();
                Err(format!("{name} could be {}; give its full name", names.join(" or ")))
            }
        }
    }
}
