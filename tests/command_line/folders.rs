//! What writing leaves in a folder.

use std::path::Path;

use crate::{SPECKLE, stdout};

fn names(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn export(folder: &Path, options: &str) {
    let fixed = ["run", SPECKLE, "--width-px", "320", "--frame-ms", "1", "--force", "--out", folder.to_str().unwrap()];
    stdout(&[&fixed[..], &options.split(' ').collect::<Vec<_>>()].concat());
}

#[test]
#[cfg(unix)]
fn writing_goes_through_a_link_and_keeps_a_file_private() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let (folder, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (link, target) = (folder.path().join("scenario.toml"), elsewhere.path().join("kept.toml"));
    std::fs::write(&target, "old").unwrap();
    std::fs::set_permissions(&target, PermissionsExt::from_mode(0o600)).unwrap();
    symlink(&target, &link).unwrap();
    symlink("not-yet.json", folder.path().join("report.json")).unwrap();
    export(folder.path(), "--export mask");
    assert!(link.is_symlink() && std::fs::read_to_string(&target).unwrap().contains("format = "));
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(folder.path().join("not-yet.json").is_file());
    assert_eq!(names(elsewhere.path()), ["kept.toml"]);
}

#[test]
#[cfg(unix)]
fn a_write_that_fails_part_of_the_way_leaves_the_old_files_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    export(folder.path(), "--export tensors");
    let contents = || -> Vec<_> {
        names(folder.path()).iter().map(|name| std::fs::read(folder.path().join(name)).unwrap()).collect()
    };
    let before = contents();
    // The shell limits files to a few kilobytes, and this scenario is larger.
    let script = r#"trap '' XFSZ; ulimit -f 8; exec "$0" homogenise tests/data/masks/benchmark.png --force --out "$1""#;
    let mut shell = std::process::Command::new("sh");
    let output = shell.args(["-c", script, env!("CARGO_BIN_EXE_fibrolens")]).arg(folder.path()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("scenario.toml: File too large"));
    assert_eq!(contents(), before);
}

/// An export that has begun to write its thousands of frames. `wrapper` is the program that starts it.
#[cfg(unix)]
fn long_export(wrapper: &str, folder: &Path) -> std::process::Child {
    use std::process::{Command, Stdio};
    let mut program = Command::new(wrapper);
    program.arg(env!("CARGO_BIN_EXE_fibrolens"));
    program.args(["run", SPECKLE, "--duration-ms", "400", "--frame-ms", "0.05", "--export", "frames", "--out"]);
    let mut child = program.arg(folder).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_for_files(&mut child, folder, 5);
    child
}

#[cfg(unix)]
fn wait_for_files(child: &mut std::process::Child, folder: &Path, count: usize) {
    while names(folder).len() < count {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

#[cfg(unix)]
fn send(signal: &str, child: &std::process::Child) {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[test]
#[cfg(unix)]
fn an_interrupted_export_leaves_nothing() {
    use std::os::unix::process::ExitStatusExt;
    // The tests themselves may have been started with hang-ups ignored, which a program would inherit.
    signal_hook::flag::register(signal_hook::consts::SIGHUP, Default::default()).unwrap();
    for (name, number) in [("HUP", 1), ("INT", 2), ("TERM", 15)] {
        let folder = tempfile::tempdir().unwrap();
        let mut child = long_export("env", folder.path());
        send(name, &child);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(names(folder.path()), [""; 0]);
    }
}

#[test]
#[cfg(unix)]
fn an_export_outlasts_nohup_and_another_export_and_what_a_kill_leaves_is_cleared() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = long_export("nohup", folder.path());
    send("HUP", &child);
    let drafts = names(folder.path());
    export(folder.path(), "--duration-ms 1 --export mask");
    wait_for_files(&mut child, folder.path(), names(folder.path()).len() + 5);
    assert!(drafts.iter().all(|name| folder.path().join(name).exists()));
    child.kill().unwrap();
    child.wait().unwrap();
    export(folder.path(), "--duration-ms 1 --export mask");
    assert_eq!(names(folder.path()), ["mask.png", "report.json", "scenario.toml"]);
}

#[test]
fn force_clears_away_the_earlier_run_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    for own in ["frame-best.png", "plot-mine.svg"] {
        std::fs::write(folder.path().join(own), "mine").unwrap();
    }
    export(folder.path(), "--duration-ms 3 --export mask,frames,vtk-series,vtk,gif");
    export(folder.path(), "--duration-ms 1 --models fine --export frames,vtk");
    // Another export of the same scenario adds to the first.
    export(folder.path(), "--duration-ms 1 --models fine --export apng");
    let expected = "film.png fine.vtk frame-0000.png frame-0001.png frame-best.png mask.png plot-mine.svg report.json \
                    scenario.toml tensors.vtk";
    assert_eq!(names(folder.path()).join(" "), expected);
}

#[test]
#[cfg(windows)]
fn a_file_that_is_open_in_a_spreadsheet_stops_an_export_before_anything_is_replaced() {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARED_FOR_READING: u32 = 1;
    let folder = tempfile::tempdir().unwrap();
    let (out, table) = (folder.path().to_str().unwrap(), folder.path().join("tensors.csv"));
    let again = ["homogenise", SPECKLE, "--block", "7", "--force", "--out", out];
    let scenario = || std::fs::read(folder.path().join("scenario.toml")).unwrap();
    export(folder.path(), "--export tensors");
    let before = scenario();
    let spreadsheet = std::fs::File::options().read(true).share_mode(SHARED_FOR_READING).open(&table).unwrap();
    let refused = crate::fibrolens(&again);
    assert!(String::from_utf8_lossy(&refused.stderr).contains("tensors.csv: another program has it open"));
    assert!(refused.status.code() == Some(1) && scenario() == before);
    drop(spreadsheet);
    stdout(&again);
    assert!(scenario() != before && names(folder.path()).iter().all(|name| !name.starts_with('.')));
}

#[test]
fn a_path_with_backslashes_between_double_quotes_is_refused_with_the_remedy() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = folder.path().join("pasted.toml");
    // The first is no valid TOML. The second is, and names a file with a tab.
    for path in [r"C:\Users\mask.png", r"data\tissue.png"] {
        std::fs::write(&scenario, format!("format = 7\r\ntissue.source.file = \"{path}\"\r\n")).unwrap();
        assert!(crate::refusal(&["run", scenario.to_str().unwrap()]).contains("between single quotes"), "{path}");
    }
}
