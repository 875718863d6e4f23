//! Symmetric 2 × 2 diffusion tensors, with y up.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// A symmetric diffusion tensor in mm²/ms, with x to the right and y up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Tensor {
    /// Dxx.
    pub xx: f64,
    /// Dxy, positive where conduction is best along a line that rises to the right.
    pub xy: f64,
    /// Dyy.
    pub yy: f64,
}

/// A tensor by its eigenvalues and the direction of the larger.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axes {
    pub major: f64,
    pub minor: f64,
    /// The direction of the major axis, anticlockwise from +x.
    pub angle_rad: f64,
}

impl Axes {
    pub fn tensor(self) -> Tensor {
        let (sin, cos) = self.angle_rad.sin_cos();
        Tensor {
            xx: self.major * cos * cos + self.minor * sin * sin,
            xy: (self.major - self.minor) * sin * cos,
            yy: self.major * sin * sin + self.minor * cos * cos,
        }
    }
}

impl Tensor {
    #[doc(hidden)]
    pub fn axes(self) -> Axes {
        let mean = (self.xx + self.yy) / 2.0;
        let half_gap = (self.xx - self.yy) / 2.0;
        let radius = half_gap.hypot(self.xy);
        Axes { major: mean + radius, minor: mean - radius, angle_rad: self.xy.atan2(half_gap) / 2.0 }
    }

    /// The same directions with each eigenvalue replaced.
    #[doc(hidden)]
    pub fn map_eigenvalues(self, mut map: impl FnMut(f64) -> f64) -> Self {
        let axes = self.axes();
        Axes { major: map(axes.major), minor: map(axes.minor), ..axes }.tensor()
    }

    /// The symmetric positive semi-definite tensor nearest a matrix given by its columns (Higham 1988).
    pub(crate) fn nearest_to(columns: [[f64; 2]; 2]) -> Self {
        let symmetric = Self { xx: columns[0][0], xy: (columns[0][1] + columns[1][0]) / 2.0, yy: columns[1][1] };
        if symmetric.axes().minor >= 0.0 { symmetric } else { symmetric.map_eigenvalues(|value| value.max(0.0)) }
    }

    /// Whether its axes lie off x and y.
    #[doc(hidden)]
    pub fn is_oblique(&self) -> bool {
        self.xy.abs() > 1e-9 * (self.xx + self.yy)
    }

    #[doc(hidden)]
    pub fn scaled(self, factor: f64) -> Self {
        Self { xx: self.xx * factor, xy: self.xy * factor, yy: self.yy * factor }
    }

    /// The diffusivity in the direction of a unit vector.
    #[doc(hidden)]
    pub fn along(self, [x, y]: [f64; 2]) -> f64 {
        self.xx * x * x + 2.0 * self.xy * x * y + self.yy * y * y
    }

    #[doc(hidden)]
    pub fn plus(self, other: Self) -> Self {
        Self { xx: self.xx + other.xx, xy: self.xy + other.xy, yy: self.yy + other.yy }
    }

    #[doc(hidden)]
    pub fn apply(self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.xx * x + self.xy * y, self.xy * x + self.yy * y]
    }
}
