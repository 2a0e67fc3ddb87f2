//! Request traces, read as a stream: tables, servers' logs, lists of ids, and libCacheSim's binary form.
//!
//! Only the command reads them. The library recognises them, to say what a misplaced file is.

mod oracle;
#[cfg(feature = "cli")]
mod pieces;
#[cfg(feature = "cli")]
mod records;
#[cfg(feature = "cli")]
mod rows;
#[cfg(feature = "cli")]
mod shape;
mod signs;
#[cfg(feature = "cli")]
mod stream;
#[cfg(all(test, feature = "cli"))]
mod tests;

#[cfg(feature = "cli")]
pub use self::stream::{Form, Options, read};
pub use self::{oracle::is_oracle_general, signs::is_shown};
