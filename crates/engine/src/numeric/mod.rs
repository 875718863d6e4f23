//! Arithmetic that knows nothing of hearts: vector instructions and exact sparse solves.

pub mod batch;
pub mod chebyshev;
pub mod columns;
pub mod conjugate_gradients;
pub mod envelope;
pub mod ldl;
pub mod multigrid;
pub mod prefetch;
pub mod real;
pub mod vector;
