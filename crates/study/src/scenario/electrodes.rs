//! The options that place electrodes.

use clap::Args;
use fibrolens_engine::limits;
use fibrolens_engine::measure::electrogram::recording::{Electrode, Polarity};
use fibrolens_engine::numbers::{parse_list, parse_pair};

use super::edit::lay;
use super::settings::RunSettings;

#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(about = None, long_about = None)]
pub struct ElectrodeOptions {
    /// A unipolar electrode, in mm from the bottom left; may be repeated
    #[arg(long, value_name = "X,Y", value_parser = parse_pair, allow_hyphen_values = true, help_heading = "Electrograms")]
    electrode: Vec<[f64; 2]>,
    /// A bipolar pair: the first point's signal less the second's; may be repeated
    #[arg(long, value_name = "X,Y,X,Y", value_parser = parse_bipole, allow_hyphen_values = true, help_heading = "Electrograms")]
    bipole: Vec<Electrode>,
    /// Unipolar electrodes spread evenly over the sheet, numbered from the top left
    #[arg(long, value_name = "COLS,ROWS", value_parser = parse_grid, help_heading = "Electrograms")]
    electrode_grid: Option<[usize; 2]>,
    /// The electrodes' height above the sheet [default: 0.5]
    #[arg(long, value_name = "X", allow_negative_numbers = true, help_heading = "Electrograms")]
    electrode_height_mm: Option<f64>,
    /// The electrodes' size [default: 0, a point]
    #[arg(long, value_name = "X", allow_negative_numbers = true, help_heading = "Electrograms")]
    electrode_diameter_mm: Option<f64>,
    /// Filter the signals, as with 30,500 in the clinic [default: no filter]
    #[arg(long, value_name = "LOW,HIGH", value_parser = parse_pair, allow_hyphen_values = true, help_heading = "Electrograms")]
    band_hz: Option<[f64; 2]>,
    /// Map the peak-to-peak voltage over all the tissue, for --view voltage-map [default: bipolar, with that view]
    #[arg(long, value_name = "SIGNALS", help_heading = "Electrograms")]
    voltage_map: Option<Polarity>,
}

fn parse_bipole(text: &str) -> Result<Electrode, &'static str> {
    let [x, y, other_x, other_y] =
        parse_list(text).ok_or("give two points as four numbers, with commas between them")?;
    Ok(Electrode { at_mm: [x, y], reference_mm: Some([other_x, other_y]) })
}

fn parse_grid(text: &str) -> Result<[usize; 2], String> {
    let is_allowed = |&[cols, rows]: &[usize; 2]| (1..=limits::ELECTRODES).contains(&cols.saturating_mul(rows));
    let refusal =
        format!("give two whole numbers with a comma between them, for 1 to {} electrodes", limits::ELECTRODES);
    parse_list(text).filter(is_allowed).ok_or(refusal)
}

impl ElectrodeOptions {
    pub fn apply(&self, run: &mut RunSettings, size_mm: [f64; 2]) {
        run.electrodes.extend(self.electrode.iter().copied().map(Electrode::unipolar));
        run.electrodes.extend(&self.bipole);
        run.electrodes
            .extend(self.electrode_grid.into_iter().flat_map(|count| Electrode::grid([[0.0; 2], size_mm], count)));
        lay(&mut run.recording.height_mm, self.electrode_height_mm);
        lay(&mut run.recording.diameter_mm, self.electrode_diameter_mm);
        lay(&mut run.recording.band_hz, self.band_hz.map(Some));
        lay(&mut run.recording.map, self.voltage_map.map(Some));
    }
}
