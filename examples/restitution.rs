//! A custom protocol: a premature beat is slower and shorter, the sooner it comes. `cargo run --example restitution`.

use fibrolens::{Method, ModelKind, Pattern, Progress, Region, Scenario, Stimulus};

fn main() -> fibrolens::Result<()> {
    let mut scenario = Scenario::blank(1000, 100);
    scenario.tissue.patterns.push(Pattern { density: 0.3, ..Pattern::default() });
    scenario.homogenisation.method = Method::Connected;
    scenario.run.models = vec![ModelKind::Homogenised];
    scenario.run.probes_mm = vec![[5.0, 0.5]];

    for s2_ms in [600.0, 450.0, 380.0, 350.0, 300.0] {
        scenario.stimuli = vec![Stimulus::default(), Stimulus::new(Region::default(), s2_ms)];
        let Some(model) = scenario.simulate(&Progress::default())?.homogenised else { continue };
        match model.cv_cm_per_s.zip(model.probes[0].apd90_ms) {
            Some((cm_per_s, apd90_ms)) => println!("S2 at {s2_ms} ms: {cm_per_s:.1} cm/s, APD90 {apd90_ms:.0} ms"),
            None => println!("S2 at {s2_ms} ms: {}", model.outcome),
        }
    }
    Ok(())
}
