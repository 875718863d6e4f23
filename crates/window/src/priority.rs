//! Runs background work at a lower priority, so that the window stays responsive.

/// The niceness added to background threads: enough for the window to get a core as soon as it wakes. Much more would let
/// any other program stall the run.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 5;

/// Lowers the priority of the calling thread. Only on Linux, since other systems would apply it to the whole process.
pub fn give_way() {
    // If the system refuses, the window is only a little slower.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(NICENESS);
}

/// Starts a thread of lowered priority.
pub fn spawn_background(work: impl FnOnce() + Send + 'static) {
    std::thread::spawn(move || {
        give_way();
        work();
    });
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_background_thread_gives_way_and_its_parent_does_not() {
        const MOST_NICENESS: i32 = 19;
        let niceness = || rustix::process::getpriority_process(None).unwrap();
        let before = niceness();
        let (sender, receiver) = std::sync::mpsc::channel();
        spawn_background(move || sender.send(niceness()).unwrap());
        assert_eq!([receiver.recv().unwrap(), niceness()], [(before + NICENESS).min(MOST_NICENESS), before]);
    }
}
