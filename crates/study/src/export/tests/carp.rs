//! The openCARP export, read as openCARP reads it.

use std::collections::HashMap;
use std::path::Path;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_engine::tissue::region::Region;
use fibrolens_engine::tissue::tensor::Axes;

use super::{exported, marked, numbers};
use crate::experiment::placement::placements;
use crate::experiment::resolution::Resolution;
use crate::export::carp::mesh::CarpMesh;
use crate::export::carp::parameters::S_PER_M_IN_MM2_PER_MS;
use crate::export::kind::Export;
use crate::scenario::stimulus::Stimulus;
use crate::testing::{assert_near, paper_blank, patterned, with_collagen};

struct Parameters(HashMap<String, String>);

impl Parameters {
    fn read(folder: &Path) -> Self {
        let text = std::fs::read_to_string(folder.join("carp.par")).unwrap();
        let settings = text.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once(" = "));
        Self(settings.map(|(key, value)| (key.into(), value.into())).collect())
    }

    fn number(&self, key: &str) -> f64 {
        self.0[key].parse().unwrap()
    }

    /// The number of the one region of a kind that lists a tag.
    fn region(&self, kind: &str, tag: f64) -> usize {
        let lists = |&region: &usize| {
            let count = self.number(&format!("{kind}[{region}].num_IDs")) as usize;
            (0..count).any(|i| self.number(&format!("{kind}[{region}].ID[{i}]")) == tag)
        };
        let regions: Vec<_> = (0..self.number(&format!("num_{kind}s")) as usize).filter(lists).collect();
        assert_eq!(regions.len(), 1, "tag {tag}");
        regions[0]
    }

    fn phi(&self, region: usize) -> f64 {
        self.number(&format!("imp_region[{region}].cellSurfVolRatio")) / 0.2
    }
}

#[test]
fn each_triangle_runs_anticlockwise_and_has_its_block_s_tensor() {
    // The pattern repeats with the blocks, so that there is a region for each kind of block.
    let mut scenario =
        with_collagen(203, 47, |col, row| (col < 10 && row < 10) || (col >= 60 && (col * 2 + row) % 5 == 0));
    scenario.tissue.fibre_angle_deg = 30.0;
    let folder = exported(&scenario, &[Export::Carp]);
    let blocks = scenario.homogenise(&Progress::default()).unwrap();
    let par = Parameters::read(folder.path());
    let [points, triangles, fibres] =
        ["carp.pts", "carp.elem", "carp.lon"].map(|name| numbers(folder.path().join(name)));
    assert_eq!((triangles.len(), fibres.len()), (208, 208));
    for (triangle, fibre) in triangles.iter().zip(fibres) {
        let [a, b, c] = [0, 1, 2].map(|corner| &points[triangle[corner] as usize]);
        assert!((b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]));
        let [x_um, y_um] = [0, 1].map(|axis| (a[axis] + b[axis] + c[axis]) / 3.0);
        let block = blocks.get((x_um / 100.0) as usize, ((470.0 - y_um) / 100.0) as usize);
        let phi = par.phi(par.region("imp_region", triangle[3]));
        let region = par.region("gregion", triangle[3]);
        let [major, minor] =
            ["g_il", "g_it"].map(|key| par.number(&format!("gregion[{region}].{key}")) / phi / S_PER_M_IN_MM2_PER_MS);
        let tensor = Axes { major, minor, angle_rad: fibre[1].atan2(fibre[0]) }.tensor();
        for (value, expected) in
            [(phi, block.phi), (tensor.xx, block.tensor.xx), (tensor.xy, block.tensor.xy), (tensor.yy, block.tensor.yy)]
        {
            assert_near(value, expected, 1e-6, "a value from openCARP's files");
        }
    }
}

#[test]
fn the_regions_are_few_and_their_order_does_not_bias_the_nodes() {
    let scenario = patterned(600, 600, PatternKind::Patchy, 0.3, 1);
    let folder = exported(&scenario, &[Export::Carp]);
    let par = Parameters::read(folder.path());
    assert!(par.number("num_imp_regions") <= 32.0 && par.number("num_gregions") <= 48.0);
    let mut regions = HashMap::<usize, Vec<usize>>::new();
    for triangle in numbers(folder.path().join("carp.elem")) {
        let region = par.region("imp_region", triangle[3]);
        triangle[..3].iter().for_each(|&node| regions.entry(node as usize).or_default().push(region));
    }
    for winner in [usize::min, usize::max] {
        let phis = regions.values().map(|around| par.phi(around.iter().copied().reduce(winner).unwrap()));
        assert_near(phis.sum::<f64>() / regions.len() as f64, 0.7, 0.02, "the mean share of muscle at the nodes");
    }
}

#[test]
fn the_times_keep_within_opencarp_s_bounds() {
    for end_ms in [0.0, 0.4, 5.0, 100.0, 380.5, 600.0, 2000.0] {
        let mut scenario = paper_blank(20, 20);
        let train = Stimulus { beats: 4, interval_ms: 250.0, ..Stimulus::default() };
        scenario.stimuli = vec![train, Stimulus::new(Region::default(), 380.0), Stimulus::default()];
        scenario.run.duration_ms = Some(end_ms);
        let (checked, blocks) = (scenario.checked().unwrap(), scenario.homogenise(&Progress::default()).unwrap());
        let stimuli = placements(&checked, &Resolution::chosen(&checked), &blocks.mask, &blocks.mask.bounds());
        let mesh = CarpMesh::new(&blocks, &stimuli).unwrap();
        let folder = tempfile::tempdir().unwrap();
        crate::export::carp::parameters::write(
            &mesh,
            &scenario,
            &stimuli,
            &mut std::fs::File::create(folder.path().join("carp.par")).unwrap(),
        )
        .unwrap();
        let par = Parameters::read(folder.path());
        let tend = par.number("tend");
        assert!(
            ["timedt", "spacedt"].iter().all(|key| (par.number("dt") / 1000.0..=tend).contains(&par.number(key))),
            "{end_ms}"
        );
        assert_eq!(par.number("num_stim"), if end_ms > 380.0 { 3.0 } else { 2.0 });
        for stimulus in 0..par.number("num_stim") as usize {
            let [start, duration, bcl, pulses] =
                ["start", "duration", "bcl", "npls"].map(|key| par.number(&format!("stimulus[{stimulus}].{key}")));
            assert!(
                duration <= bcl && bcl < tend - start && pulses <= 1.0 + tend / bcl,
                "{end_ms}, stimulus {stimulus}"
            );
        }
    }
}

#[test]
fn the_steep_cell_s_parameters_are_written_in_quotes() {
    let mut scenario = marked();
    scenario.tissue.cell = CellModel::Steep;
    let par = Parameters::read(exported(&scenario, &[Export::Carp]).path());
    let changes = &par.0["imp_region[0].im_param"];
    assert!(changes.starts_with('"') && changes.ends_with('"') && changes.contains("scl_tau_f=2"), "{changes}");
}
