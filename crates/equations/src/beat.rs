//! The standard beat by which a cell is measured, and the measures of an action potential.

/// The standard beat starts from the model's own initial state. A stimulus of this strength comes at `STIMULUS_AT_MS`.
pub const STIMULUS_MV_PER_MS: f64 = 52.0;
pub const STIMULUS_AT_MS: f64 = 10.0;
pub const STIMULUS_MS: f64 = 1.0;
pub const DURATION_MS: f64 = 1000.0;

/// The measures of one action potential.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BeatShape {
    /// The voltage just before the stimulus.
    pub rest_mv: f64,
    pub peak_mv: f64,
    /// The time spent above the level half way from the peak to the rest. None if the cell does not come back to that.
    pub apd50_ms: Option<f64>,
    /// The same for the level nine tenths of the way.
    pub apd90_ms: Option<f64>,
}

impl BeatShape {
    /// Measures the first beat of a trace, whose points are a time in ms and a voltage in mV. It starts with the stimulus.
    pub fn of(trace: &[[f64; 2]]) -> Self {
        let rest_mv = trace.first().map_or(0.0, |point| point[1]);
        let peak_mv = trace.iter().map(|point| point[1]).fold(rest_mv, f64::max);
        let level_mv = |share: f64| peak_mv - share * (peak_mv - rest_mv);
        let has_peaked = trace.iter().position(|point| point[1] >= level_mv(0.5)).unwrap_or(0);
        let end =
            trace.iter().skip(has_peaked).position(|point| point[1] < level_mv(0.9)).map(|after| has_peaked + after);
        let beat = end.map_or(trace, |end| &trace[..=end]);
        let time_above = |level_mv: f64| {
            let above_ms = |pair: &[[f64; 2]]| {
                let (low_mv, high_mv) = (pair[0][1].min(pair[1][1]), pair[0][1].max(pair[1][1]));
                let share = if low_mv >= level_mv { 1.0 } else { ((high_mv - level_mv) / (high_mv - low_mv)).max(0.0) };
                share * (pair[1][0] - pair[0][0])
            };
            beat.last().is_some_and(|last| last[1] < level_mv).then(|| beat.windows(2).map(above_ms).sum())
        };
        Self { rest_mv, peak_mv, apd50_ms: time_above(level_mv(0.5)), apd90_ms: time_above(level_mv(0.9)) }
    }
}
