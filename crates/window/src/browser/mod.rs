//! The window in a web page. The scripts in `web/` load this build in the page and in its workers.

mod host;
mod opened_files;
mod page;
mod session;
mod status;
mod worker;
