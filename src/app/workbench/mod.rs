//! The window's state and its background jobs.

pub mod actions;
pub mod batch;
pub mod document;
pub mod engine;
pub mod inspector;
pub mod job;
pub mod painter;
pub mod playback;
pub mod storage;
pub mod thumbnails;
pub mod timeline;
pub mod tools;
