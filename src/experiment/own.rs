//! How this command is started, for the jobs and the child processes that start it again.

use std::{env, path::PathBuf, process::Command, sync::OnceLock};

use crate::{Error, Result};

/// The command: an executable of its own, or the Python package under its interpreter.
#[derive(Clone)]
pub struct OwnProgram {
    /// The command itself, or the interpreter.
    pub executable: PathBuf,
    /// What comes before the command's own arguments. Each is a word that a shell needs no quotes for.
    pub arguments: Vec<String>,
    /// The file that holds our compiled code, which a run's key covers.
    pub code: PathBuf,
}

static DECLARED: OnceLock<OwnProgram> = OnceLock::new();

/// Says that this process's executable is not the command itself.
pub fn declare(program: OwnProgram) {
    DECLARED.get_or_init(|| program);
}

pub fn program() -> Result<OwnProgram> {
    if let Some(program) = DECLARED.get() {
        return Ok(program.clone());
    }
    let executable = env::current_exe().map_err(Error::failure)?;
    Ok(OwnProgram { code: executable.clone(), executable, arguments: Vec::new() })
}

impl OwnProgram {
    /// Starts it, with no arguments of its own yet.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.executable);
        command.args(&self.arguments);
        command
    }
}
