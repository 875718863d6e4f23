//! No option vanishes, or destroys what the user gave.

use fibrolens::Scenario;

use crate::json;

#[test]
fn a_value_may_be_typed_in_any_letter_case() {
    let velocity = |arguments: &[&str]| json(arguments)["homogenised"]["cv_cm_per_s"].as_f64().unwrap();
    assert_eq!(
        velocity(&["run", "preset:Slowing", "--bc", "PERIODIC", "--models", "Homogenised", "--pattern", "Patchy"]),
        velocity(&["run", "preset:slowing", "--bc", "periodic", "--models", "homogenised", "--pattern", "patchy"])
    );
    let text = r#"format = 1
        lesson.view = "Phi"
        homogenisation = { method = "Connected", bc = "Confined", correction = "NONE", grid = "Retained" }
        run.models = ["Fine"]
        stimulus = [{ region.edge.side = "Top" }]
        [tissue]
        mask = "..."
        cell = "Steep"
        source = { file = "a", choices.stain = "Sirius-Red" }
        pattern = [{ kind = "Nozzle" }]"#;
    assert_eq!(Scenario::from_toml(text).unwrap(), Scenario::from_toml(&text.to_lowercase()).unwrap());
}
