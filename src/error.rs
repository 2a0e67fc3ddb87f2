//! The one error type. Its text is what the user reads, in the shell and in ns-3 alike.

use std::{
    fmt::Display,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
};

/// What went wrong, and where.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    bad_input: bool,
}

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The user can mend this by changing a file or an argument.
    pub fn input(cause: impl Display) -> Self {
        Self { message: cause.to_string(), bad_input: true }
    }

    /// The input was sound, but the work failed.
    pub fn failure(cause: impl Display) -> Self {
        Self { message: cause.to_string(), bad_input: false }
    }

    /// Puts a place (a file, a line, a key) in front of the message.
    #[must_use]
    pub fn at(mut self, place: impl Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    /// Whether the cause lies in the input. The command then exits with 2.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    /// What a plug-in's part has got wrong in a hook. The user can mend that too.
    pub(crate) fn of_plug_in(part: &str, hook: &str, cause: impl Display) -> Self {
        Self::input(cause).at(format!("plug-in `{part}`, in `{hook}`"))
    }

    /// Ends the run from a place that can return no error, since only a plug-in can fail there. It unwinds
    /// to [`catch`], and prints nothing.
    pub(crate) fn raise(self) -> ! {
        resume_unwind(Box::new(self))
    }

    /// A name that is not in a table, with the names that are.
    pub(crate) fn unknown<S: AsRef<str>>(
        kind: &str,
        found: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Self {
        let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
        Self::input(format!("unknown {kind} `{found}`; known: {}", known.join(", ")))
    }
}

/// Gives back an error that the work has [raised](Error::raise). A panic goes on.
pub(crate) fn catch<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|raised| Err(*raised.downcast().unwrap_or_else(|panic| resume_unwind(panic))))
}

/// The same, and a panic, which has been printed, becomes an error too.
pub(crate) fn catch_bugs<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(|| catch(work)))
        .unwrap_or_else(|_| Err(Error::failure("the run met a bug")))
}
