//! What happens to single unknowns in a step.

/// An upward crossing of the level of activation.
#[derive(Clone, Copy, Debug)]
pub struct Activation {
    /// In the model's order.
    pub unknown: u32,
    pub time_ms: f32,
    /// That of the one before, or NaN.
    pub previous_ms: f32,
    /// Otherwise this is a second hump of one action potential.
    pub had_recovered: bool,
}

impl Activation {
    pub fn is_first(&self) -> bool {
        self.previous_ms.is_nan()
    }
}

/// The first fall through the level of recovery after an activation.
#[derive(Clone, Copy, Debug)]
pub struct Recovery {
    pub unknown: u32,
    pub time_ms: f32,
}

/// In no order of time.
#[derive(Clone, Default)]
pub struct Events {
    pub activations: Vec<Activation>,
    pub recoveries: Vec<Recovery>,
}

impl Events {
    pub fn clear(&mut self) {
        self.activations.clear();
        self.recoveries.clear();
    }

    pub fn retain(&mut self, is_kept: impl Fn(usize) -> bool) {
        self.activations.retain(|event| is_kept(event.unknown as usize));
        self.recoveries.retain(|event| is_kept(event.unknown as usize));
    }

    /// Takes over others, whose unknowns are numbered in another way.
    pub fn take(&mut self, others: &mut Self, renumber: impl Fn(usize) -> usize) {
        let own = |unknown: u32| renumber(unknown as usize) as u32;
        self.activations
            .extend(others.activations.drain(..).map(|event| Activation { unknown: own(event.unknown), ..event }));
        self.recoveries
            .extend(others.recoveries.drain(..).map(|event| Recovery { unknown: own(event.unknown), ..event }));
    }
}
