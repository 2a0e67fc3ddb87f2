//! Child processes that end when the command does. Each runs in a process group of its own, so that a signal
//! to the command also reaches whatever the child has started.

use std::{
    io,
    os::unix::process::CommandExt,
    process::{Child, Command, ExitStatus},
    sync::{
        Once,
        atomic::{AtomicI32, Ordering::SeqCst},
    },
};

use libc::{SIG_DFL, SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM, c_int};

/// Marks a slot of [`GROUPS`] whose child is being started.
const STARTING: i32 = -1;

/// The process groups of the running children, with 0 in a free slot. A signal handler may use only atomics.
static GROUPS: [AtomicI32; 1024] = [const { AtomicI32::new(0) }; 1024];
/// The signal that has stopped the command, or 0.
static STOPPED_BY: AtomicI32 = AtomicI32::new(0);

fn kill_group(group: i32) {
    if group > 0 {
        // SAFETY: `kill` takes no pointer, and the group is that of a child of ours.
        unsafe { libc::kill(-group, SIGKILL) };
    }
}

/// Kills the children. Their runs then fail and clean up, and [`end_if_stopped`] ends the command. With no
/// child running, or at a second signal, the command ends at once.
extern "C" fn on_signal(signal: c_int) {
    let is_first = STOPPED_BY.swap(signal, SeqCst) == 0;
    let groups = GROUPS.iter().map(|group| group.load(SeqCst)).filter(|&group| group != 0);
    if groups.map(kill_group).count() == 0 || !is_first {
        end_if_stopped();
    }
}

/// Ends the process by the signal that has stopped it, if one has.
pub fn end_if_stopped() {
    let signal = STOPPED_BY.load(SeqCst);
    if signal != 0 {
        // SAFETY: both functions may be called from a signal handler.
        unsafe {
            libc::signal(signal, SIG_DFL);
            libc::raise(signal);
        }
    }
}

/// A signal that is ignored, as under `nohup`, or that the program handles itself, is left alone.
fn watch_signals() {
    for signal in [SIGTERM, SIGINT, SIGHUP, SIGQUIT] {
        // SAFETY: a zeroed `sigaction` is valid, and the handler uses only atomics and signal-safe calls.
        unsafe {
            let mut present: libc::sigaction = std::mem::zeroed();
            if libc::sigaction(signal, std::ptr::null(), &mut present) == 0 && present.sa_sigaction == SIG_DFL
            {
                libc::signal(signal, on_signal as *const () as libc::sighandler_t);
            }
        }
    }
}

/// Starts a command, lets `watch` read from it, and waits for its end.
pub fn run(command: &mut Command, watch: impl FnOnce(&mut Child)) -> io::Result<ExitStatus> {
    static WATCHING: Once = Once::new();
    WATCHING.call_once(watch_signals);
    if STOPPED_BY.load(SeqCst) != 0 {
        return Err(io::ErrorKind::Interrupted.into());
    }
    #[cfg(target_os = "linux")]
    // SAFETY: `prctl` may be called between `fork` and `exec`. It covers SIGKILL, which no handler sees.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, SIGKILL);
            Ok(())
        });
    }
    let slot = GROUPS.iter().find(|slot| slot.compare_exchange(0, STARTING, SeqCst, SeqCst).is_ok());
    let slot = slot.ok_or_else(|| io::Error::other("too many programs are running at once"))?;
    let status = command.process_group(0).spawn().and_then(|mut child| {
        slot.store(child.id() as i32, SeqCst);
        if STOPPED_BY.load(SeqCst) != 0 {
            kill_group(child.id() as i32);
        }
        watch(&mut child);
        child.wait()
    });
    slot.store(0, SeqCst);
    status
}
