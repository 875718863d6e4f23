//! Quantiles, and the formatting and parsing of numbers as people write them.

/// A number to a few significant figures, with no exponent and no trailing zeros.
pub fn figures(value: f64, count: i32) -> String {
    let decimals = if value == 0.0 { 0 } else { (count - 1 - value.abs().log10().floor() as i32).clamp(0, 12) };
    let text = format!("{value:.*}", decimals as usize);
    let text = if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if text == "-0" { "0".into() } else { text.into() }
}

/// A count with commas between its thousands.
pub fn grouped(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

/// The value below which `share` of the values lie. None if there are no values.
pub fn quantile(mut values: Vec<f32>, share: f32) -> Option<f32> {
    quantile_among(&mut values, share)
}

/// A [`quantile`] that is found in place, which reorders the values.
pub fn quantile_among(values: &mut [f32], share: f32) -> Option<f32> {
    let place = ((values.len() as f32 * share) as usize).min(values.len().checked_sub(1)?);
    Some(*values.select_nth_unstable_by(place, f32::total_cmp).1)
}

/// A percentage to one decimal place with its % sign, or an empty string for None.
pub fn percent_or_blank(percent: Option<f64>) -> String {
    percent.map_or(String::new(), |percent| format!("{percent:.1}%"))
}

/// Parses exactly `N` numbers with commas between them.
pub fn parse_list<T: std::str::FromStr, const N: usize>(text: &str) -> Option<[T; N]> {
    let numbers: Option<Vec<T>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    numbers?.try_into().ok()
}

pub fn parse_pair(text: &str) -> Result<[f64; 2], &'static str> {
    parse_list(text).ok_or("give two numbers with a comma between them")
}
