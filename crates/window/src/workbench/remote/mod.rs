//! Background work in workers, which is all that a web page without special headers has. A worker runs the same build as
//! the window, shares no memory with it, and hears nothing while it is busy. So work is stopped by ending its worker.

pub mod connection;
pub mod pool;
pub mod server;
pub mod stepper;
