//! Sorting values into a few bins.

/// A grouping of values, each of `N` numbers, into a few bins whose means stand for them.
#[derive(Debug)]
pub struct Bins<const N: usize> {
    /// The mean of each bin's members.
    pub means: Vec<[f64; N]>,
    /// The index of each value's bin.
    pub bin_of: Vec<usize>,
}

impl<const N: usize> Bins<N> {
    /// Cuts the bin whose members spread most, at its mean, until there are `most` bins. Members are compared by their
    /// square roots, since velocity goes as the square root of conductivity.
    pub fn new(values: &[[f64; N]], most: usize) -> Self {
        let roots: Vec<_> = values.iter().map(|value| value.map(f64::sqrt)).collect();
        let mut bins = vec![Bin::of((0..values.len()).collect(), &roots)];
        while bins.len() < most {
            bins.sort_by(|a, b| a.spread.total_cmp(&b.spread));
            let Some(widest) = bins.pop_if(|bin| bin.spread > 1e-12 * bin.members.len() as f64) else { break };
            let halves: (Vec<_>, Vec<_>) =
                widest.members.iter().partition(|&&member| roots[member][widest.axis] < widest.middle);
            bins.extend([halves.0, halves.1].map(|members| Bin::of(members, &roots)));
        }
        let mut bin_of = vec![0; values.len()];
        for (number, bin) in bins.iter().enumerate() {
            bin.members.iter().for_each(|&member| bin_of[member] = number);
        }
        Self { means: bins.iter().map(|bin| mean(&bin.members, values)).collect(), bin_of }
    }

    /// The sum of the errors that binning makes, over the sum of the values.
    pub fn mean_error(&self, values: &[[f64; N]]) -> f64 {
        let binned = self.bin_of.iter().flat_map(|&bin| self.means[bin]);
        let errors = binned.zip(values.as_flattened()).map(|(binned, value)| (binned - value).abs());
        errors.sum::<f64>() / values.as_flattened().iter().sum::<f64>().max(f64::MIN_POSITIVE)
    }
}

struct Bin {
    members: Vec<usize>,
    /// The axis on which the members spread most. On it, `spread` is their sum of squared deviations and `middle` their mean.
    axis: usize,
    spread: f64,
    middle: f64,
}

impl Bin {
    fn of<const N: usize>(members: Vec<usize>, values: &[[f64; N]]) -> Self {
        let middle = mean(&members, values);
        let spread =
            |axis: usize| members.iter().map(|&member| (values[member][axis] - middle[axis]).powi(2)).sum::<f64>();
        let (axis, spread) =
            (0..N).map(|axis| (axis, spread(axis))).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        Self { members, axis, spread, middle: middle[axis] }
    }
}

fn mean<const N: usize>(members: &[usize], values: &[[f64; N]]) -> [f64; N] {
    std::array::from_fn(|axis| {
        members.iter().map(|&member| values[member][axis]).sum::<f64>() / members.len().max(1) as f64
    })
}
