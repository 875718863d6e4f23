//! Runs the tutorial's commands, and holds them to the output and the files that it shows.

use std::process::Command;

#[test]
fn the_tutorial_does_what_it_says() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["section.jpg", "mask.png", "atrial-wall.vtu"] {
        std::fs::copy(format!("examples/{name}"), folder.path().join(name)).unwrap();
    }
    let tutorial = std::fs::read_to_string("docs/tutorial.md").unwrap().replace('\r', "");
    let (mut printed, mut commands) = (String::new(), 0);
    for block in tutorial.split("```").skip(1).step_by(2) {
        if let Some(arguments) = block.strip_prefix("sh\nfibrolens ") {
            let mut command = Command::new(env!("CARGO_BIN_EXE_fibrolens"));
            let output = command.args(arguments.split_whitespace()).current_dir(&folder).output().unwrap();
            assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
            (printed, commands) = (String::from_utf8(output.stdout).unwrap(), commands + 1);
            continue;
        }
        for shown in block.strip_prefix("text\n").expect("a block is a command or its output").lines() {
            assert!(printed.lines().any(|line| line.starts_with(shown)), "{shown:?} is not in:\n{printed}");
        }
    }
    assert_eq!(commands, 10);
    for file in ["report/report.html", "mesh/tensors.vtk", "mesh/carp.par", "wall-carp/carp-tags.csv"] {
        assert!(tutorial.contains(file) && folder.path().join(file).exists(), "{file}");
    }
}
