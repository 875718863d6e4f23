//! The crate that `web/build` links. All its code is the window's `browser` module.
//!
//! Link-time optimisation works at the level of the crate on top. This one is optimised for speed, so that the solver's loops
//! get their vectors while the window is optimised for size.

use fibrolens_window as _;
