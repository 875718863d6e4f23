//! The native part of the Python package. It runs the commands that the command line runs, off the interpreter's thread.
//!
//! `package/fibrolens/_native.pyi` declares what is here. Records cross as JSON, and options as the command line's arguments.

mod cell;
mod grammar;
mod lend;
mod simulation;
mod snapshot;
mod sweep;
mod tissue;
mod work;

#[pyo3::pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::cell::{Cell, cell};
    #[pymodule_export]
    use crate::grammar::options;
    #[pymodule_export]
    use crate::lend::{Loan, lend_array, lend_mesh};
    #[pymodule_export]
    use crate::simulation::{Simulation, run, start};
    #[pymodule_export]
    use crate::snapshot::Snapshot;
    #[pymodule_export]
    use crate::sweep::{sweep_file, sweep_tissues};
    #[pymodule_export]
    use crate::tissue::{ReadTissue, Tensors, homogenise, inspect};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `fibrolens` program on this thread, which a window needs, and gives its exit status.
    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| fibrolens::main_with(arguments))
    }
}
