//! All that commit 5b8427a made public. These tests change only by the upgrade steps in the changelog.

mod library;
mod program;
