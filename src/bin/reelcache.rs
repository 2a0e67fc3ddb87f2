//! The `reelcache` command.

fn main() -> std::process::ExitCode {
    reelcache::command_line()
}
