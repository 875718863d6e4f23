//! What the measures mean, for tooltips.

pub const FRONT_VELOCITY: &str = "How fast the wave's leading edge went, between 30% and 80% of its way";
pub const ACTIVATION_ERROR: &str = "How much sooner or later the homogenised wave came, on average, as a share of the fine wave's mean time of arrival";
pub const REACHED_BY_ONE: &str = "The share of the muscle that one model's wave reached and the other's did not";
pub const ESTIMATED_ERROR: &str =
    "The activation error of the first beat, judged from two sizes of piece. It needs no fine run";
