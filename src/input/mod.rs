//! Readers of users' files.

mod number;
pub mod table;
pub mod text;
pub mod trace;
