//! Reading models: the same small cell in every format, and what is refused.

use std::collections::BTreeMap;

use crate::cell::CellEquations;
use crate::model::Equations;
use crate::roles::{Role, Roles};
use crate::system::{Adjustments, System};
use crate::{Result, cellml, mmt};

/// The leak's current at the start, in mV/ms: 0.25 × (−80 + 90).
const LEAK_AT_START: f64 = 2.5;

const LEAKY_MMT: &str = "[[model]]
membrane.V = -80

[engine]
time = 0 [ms] bind time
pace = 0 bind pace

[membrane]
dot(V) = -(leak.I + engine.pace * -30)
    in [mV]

[leak]
g = 0.25
I = g * (membrane.V + 90)
";

fn apply(operator: &str, operands: &[&str]) -> String {
    let operand = |text: &&str| match text.parse::<f64>() {
        Ok(_) => format!("<cn cellml:units='dimensionless'>{text}</cn>"),
        Err(_) if text.starts_with('<') => text.to_string(),
        Err(_) => format!("<ci>{text}</ci>"),
    };
    format!("<apply><{operator}/>{}</apply>", operands.iter().map(operand).collect::<String>())
}

fn math(equation: &str) -> String {
    format!("<math xmlns='http://www.w3.org/1998/Math/MathML'>{equation}</math>")
}

fn model(version: &str, body: &str) -> String {
    let namespace = format!("http://www.cellml.org/cellml/{version}#");
    format!(
        "<?xml version='1.0'?>
<model name='leaky' xmlns='{namespace}' xmlns:cellml='{namespace}' xmlns:xlink='http://www.w3.org/1999/xlink'>
<units name='ms'><unit units='second' prefix='milli'/></units>
<units name='mV'><unit units='volt' prefix='milli'/></units>
{body}
</model>"
    )
}

fn interface(version: &str, direction: &str) -> String {
    if version == "2.0" { "interface='public'".into() } else { format!("public_interface='{direction}'") }
}

/// The leak, which takes its voltage in volts, so that the connection has to convert it.
fn leak(version: &str) -> String {
    let [input, output] = ["in", "out"].map(|direction| interface(version, direction));
    let current = apply("times", &["g", "1000", &apply("plus", &["V", "0.09"])]);
    format!(
        "<component name='leak'>
<variable name='V' units='volt' {input}/><variable name='I' units='dimensionless' {output}/>
<variable name='g' units='dimensionless' initial_value='0.25'/>
{}
</component>",
        math(&apply("eq", &["I", &current]))
    )
}

/// The membrane and its connection to the leak.
fn membrane(version: &str) -> String {
    let [input, output] = ["in", "out"].map(|direction| interface(version, direction));
    let rate = "<apply><diff/><bvar><ci>time</ci></bvar><ci>V</ci></apply>";
    let pair = "component_1='membrane' component_2='leak'";
    let opening =
        if version == "2.0" { format!("<connection {pair}>") } else { format!("<connection><map_components {pair}/>") };
    format!(
        "<component name='membrane'>
<variable name='time' units='ms'/><variable name='V' units='mV' initial_value='-80' {output}/>
<variable name='I' units='dimensionless' {input}/>
{}
</component>
{opening}<map_variables variable_1='V' variable_2='V'/><map_variables variable_1='I' variable_2='I'/></connection>",
        math(&apply("eq", &[rate, &apply("minus", &["I"])]))
    )
}

fn whole(version: &str) -> String {
    model(version, &(membrane(version) + &leak(version)))
}

fn importing(version: &str, address: &str) -> String {
    let import = format!("<import xlink:href='{address}'><component name='leak' component_ref='leak'/></import>");
    model(version, &(import + &membrane(version)))
}

fn read_cellml(text: &str) -> Result<Equations> {
    cellml::read(text, &BTreeMap::new())
}

fn cell(equations: Result<Equations>) -> Result<CellEquations> {
    CellEquations::new(equations?, &Roles::default())
}

#[track_caller]
fn assert_leaks(equations: Result<Equations>, mv_per_ms: f64) {
    let system = System::new(&cell(equations).unwrap(), &Adjustments::default()).unwrap();
    assert!((system.start_mv + 80.0).abs() < 1e-9, "{}", system.start_mv);
    assert!((system.start_current() - mv_per_ms).abs() < 1e-6, "{}", system.start_current());
}

#[track_caller]
fn assert_refused(equations: Result<Equations>, phrases: &[&str]) {
    let refusal = cell(equations).err().expect("it is refused");
    assert!(phrases.iter().all(|phrase| refusal.contains(phrase)), "{refusal}");
}

#[test]
fn every_format_gives_the_same_cell() {
    assert_leaks(mmt::read(LEAKY_MMT), LEAK_AT_START);
    assert_leaks(mmt::read(&LEAKY_MMT.replace('\n', "\r\n")), LEAK_AT_START);
    for version in ["1.0", "1.1", "2.0"] {
        assert_leaks(read_cellml(&whole(version)), LEAK_AT_START);
    }
}

#[test]
fn a_component_is_imported_from_a_local_file_and_from_nowhere_else() {
    for version in ["1.1", "2.0"] {
        let text = importing(version, "parts/leak.cellml");
        assert_eq!(cellml::imports::imported_paths("", &text).unwrap(), ["parts/leak.cellml"]);
        let imports = [("parts/leak.cellml".into(), model(version, &leak(version)))].into();
        assert_leaks(cellml::read(&text, &imports), LEAK_AT_START);
        assert_refused(read_cellml(&text), &["parts/leak.cellml"]);
        let refusal =
            cellml::imports::imported_paths("", &importing(version, "https://example.org/leak.cellml")).unwrap_err();
        assert!(refusal.contains("line 5") && refusal.contains("https://example.org/leak.cellml"), "{refusal}");
    }
}

#[test]
fn files_that_import_each_other_are_refused() {
    let text = importing("1.1", "self.cellml");
    assert_refused(cellml::read(&text, &[("self.cellml".into(), text.clone())].into()), &["import"]);
}

#[test]
fn volts_and_seconds_are_converted_whether_or_not_they_are_declared() {
    let in_si = LEAKY_MMT.replace("-80", "-0.08").replace("+ 90", "+ 0.09").replace("0.25", "250");
    let declared = in_si.replace("[ms]", "[s]").replace("[mV]", "[V]");
    assert_leaks(mmt::read(&declared), LEAK_AT_START);
    assert_eq!(cell(mmt::read(&declared)).unwrap().doubts, [""; 0]);
    assert_leaks(mmt::read(&in_si), LEAK_AT_START);
    assert_eq!(cell(mmt::read(&in_si)).unwrap().doubts.len(), 2);
}

#[test]
fn zero_over_zero_takes_its_limit() {
    let singular =
        LEAKY_MMT.replace("g * (membrane.V + 90)", "g * (membrane.V + 80) / (1 - exp(-(membrane.V + 80) / 10))");
    let system = System::new(&cell(mmt::read(&singular)).unwrap(), &Adjustments::default()).unwrap();
    assert!((system.start_current() - 2.5).abs() < 1e-3, "{}", system.start_current());
}

#[test]
fn an_ambiguous_stimulus_is_asked_about_with_its_candidates() {
    let text = LEAKY_MMT
        .replace("pace = 0 bind pace", "pace = if(time < 1, 1, 0)\nramp = time / 1000")
        .replace("g = 0.25", "g = 0.25\nextra = I * engine.ramp");
    let equations = mmt::read(&text).unwrap();
    assert_eq!(
        equations.open_role(&Roles::default()),
        Some((Role::Stimulus, vec!["engine.pace".into(), "engine.ramp".into()]))
    );
    assert_refused(Ok(equations.clone()), &["engine.pace", "engine.ramp", "--cell-stimulus"]);
    assert_eq!(equations.open_role(&Roles { stimulus: Some("engine.pace".into()), ..Roles::default() }), None);
}

#[test]
fn what_is_not_supported_is_refused_with_its_element_and_line() {
    let text = whole("1.0");
    assert_refused(read_cellml(&text.replace("<times/>", "<curl/>")), &["curl", "line 13"]);
    assert_refused(
        read_cellml(&text.replace("<variable name='g'", "<reaction/><variable name='g'")),
        &["reaction", "line 12"],
    );
    assert_refused(read_cellml(&text.replace("<ci>g</ci>", "<ci>I</ci>")), &["depends on itself", "line 13"]);
    assert_refused(read_cellml(&text[..text.len() / 2]), &["XML"]);
    assert_refused(read_cellml("<html/>"), &["html", "line 1"]);
    assert_refused(mmt::read("time,voltage\n0,-80\n"), &["not a cell model", "line 1"]);
    assert_refused(mmt::read(&LEAKY_MMT.replace("g * (", "h * (")), &["line 14", "h"]);
    assert_refused(mmt::read(&LEAKY_MMT.replace("-80", "1500")), &["may not be a cell"]);
}

#[test]
fn nesting_and_expansion_are_limited() {
    let brackets = format!("{}1{}", "(".repeat(100_000), ")".repeat(100_000));
    assert_refused(mmt::read(&LEAKY_MMT.replace("0.25", &brackets)), &["limit"]);
    let elements = format!("{}<ci>g</ci>{}", "<apply><minus/>".repeat(50_000), "</apply>".repeat(50_000));
    assert_refused(read_cellml(&whole("1.0").replace("<ci>g</ci>", &elements)), &["limit"]);
    let functions: String = (1..40).map(|level| format!("f{level}(x) = f{0}(x) + f{0}(x)\n", level - 1)).collect();
    assert_refused(
        mmt::read(&LEAKY_MMT.replace("[[model]]\n", &format!("[[model]]\nf0(x) = x\n{functions}"))),
        &["limit"],
    );
    let entities: String = (1..30).map(|level| format!("<!ENTITY e{level} '&e{0};&e{0};'>", level - 1)).collect();
    let expanding = whole("1.0")
        .replace("?>", &format!("?><!DOCTYPE model [<!ENTITY e0 'x'>{entities}]>"))
        .replace("<ci>g", "<ci>&e29;");
    assert_refused(read_cellml(&expanding), &["entit"]);
}
