//! Conduction reports.

use crate::{SPECKLE, json, refusal, stderr};

#[test]
fn a_slide_s_page_is_the_same_alone_and_in_a_folder_which_takes_the_options() {
    let folder = tempfile::tempdir().unwrap();
    let [slides, all, one] = ["slides", "all", "one"].map(|name| folder.path().join(name).display().to_string());
    std::fs::create_dir(&slides).unwrap();
    assert!(refusal(&["run", &slides, "--out", &all]).contains("holds no images"));
    let slide = format!("{slides}/a.png");
    std::fs::copy(SPECKLE, &slide).unwrap();
    assert!(refusal(&["run", &slides]).contains("--export report"));
    assert!(refusal(&["run", &slides, "--out", &all, "--export", "gif"]).contains("--export report"));

    let options = ["--export", "report", "--pixel-um", "12", "--fibre-angle", "20", "--band-hz", "30,500"];
    let table = json(&[&["run", &slides, "--out", &all], &options[..]].concat());
    assert!(table["slides"][0]["pixel_um"] == 12.0 && table["slides"][0]["fibre_angle_deg"] == 20.0);
    assert!(!stderr(&[&["run", &slide, "--out", &one], &options[..]].concat()).contains("has no effect"));
    let [in_folder, alone] =
        [format!("{all}/a-png"), one].map(|path| std::fs::read(format!("{path}/report.html")).unwrap());
    assert!(in_folder == alone);
}

#[test]
fn fibres_that_were_never_set_follow_the_strands_and_an_angle_of_zero_that_was_typed_is_kept() {
    let [slides, out] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let row = |row: usize| {
        (0..100).map(|col| if col % 10 == 5 && (row + col) % 40 < 30 { "1" } else { "0" }).collect::<Vec<_>>().join(",")
    };
    std::fs::write(slides.path().join("upright.csv"), (0..100).map(row).collect::<Vec<_>>().join("\n")).unwrap();
    let command = ["run", slides.path().to_str().unwrap(), "--out", out.path().to_str().unwrap(), "--force"];
    for (options, angle_deg, caveat) in
        [(&[][..], 90.0, "along the strands"), (&["--fibre-angle", "0"], 0.0, "90° off the fibres")]
    {
        let slide = &json(&[&command, options].concat())["slides"][0];
        assert!(
            slide["fibre_angle_deg"] == angle_deg && slide["caveats"].as_str().unwrap().contains(caveat),
            "{slide}"
        );
    }
}
