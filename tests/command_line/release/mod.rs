//! All that commit 5b8427a made public. These tests pass on that commit, and are never edited to suit a later one.

mod library;
mod program;
