//! Adapters for serde, with which models and results pass between programs that share no memory, such as a web page and its
//! workers. Both ends run the same build, so this is no format for storage.

pub mod raw;
pub mod shared;

/// For `skip_serializing_if`: keeps a field out of what users read, and in what is transferred.
pub fn is_for_users<T>(_: &T) -> bool {
    !shared::is_transferring()
}
