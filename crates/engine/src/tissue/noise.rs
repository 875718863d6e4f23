//! Seeded gradient noise. Saved scenarios depend on its exact values.

/// Mixes a seed and a lattice point into 64 even bits (the finaliser of SplitMix64).
pub fn hash(seed: u64, x: i64, y: i64) -> u64 {
    let mix = |mut z: u64| {
        z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ z >> 31
    };
    mix(mix(mix(seed.wrapping_add(0x9E37_79B9_7F4A_7C15)).wrapping_add(x as u64)).wrapping_add(y as u64))
}

/// A number from 0 to 1 for each lattice point.
pub fn white(seed: u64, x: usize, y: usize) -> f64 {
    (hash(seed, x as i64, y as i64) >> 11) as f64 / (1_u64 << 53) as f64
}

/// A point in a plane, or with a third coordinate in space.
#[derive(Clone, Copy)]
pub struct NoisePoint(pub f64, pub f64, pub Option<f64>);

/// Smooth noise from about −1 to 1, with features one unit across.
pub fn smooth(seed: u64, NoisePoint(x, y, z): NoisePoint) -> f64 {
    let Some(z) = z else { return smooth_in_plane(seed, x, y) };
    // Each whole z has a plane of its own, moved so that its zeros lie elsewhere. The blend keeps the variance.
    let plane = |number: f64| {
        let own = hash(seed, number as i64, 1);
        smooth_in_plane(own, x + white(own, 0, 0), y + white(own, 1, 0))
    };
    let (of_next, of_own) = (std::f64::consts::FRAC_PI_2 * (z - z.floor())).sin_cos();
    of_own * plane(z.floor()) + of_next * plane(z.floor() + 1.0)
}

fn smooth_in_plane(seed: u64, x: f64, y: f64) -> f64 {
    let (col, row) = (x.floor(), y.floor());
    let (x, y) = (x - col, y - row);
    let slope = |right: i64, down: i64| {
        let bits = hash(seed, col as i64 + right, row as i64 + down);
        let signed = |bits: u64| f64::from(bits as i16) / 16384.0;
        signed(bits) * (x - right as f64) + signed(bits >> 16) * (y - down as f64)
    };
    let blend = |a: f64, b: f64, t: f64| a + (b - a) * t * t * (3.0 - 2.0 * t);
    blend(blend(slope(0, 0), slope(1, 0), x), blend(slope(0, 1), slope(1, 1), x), y)
}

/// Layers of smooth noise, each twice as fine as the last and weaker by `roughness`.
pub fn layered(seed: u64, NoisePoint(x, y, z): NoisePoint, layers: u64, roughness: f64) -> f64 {
    let mut sum = 0.0;
    let mut weight = 1.0;
    let mut zoom = 1.0;
    for layer in 0..layers {
        // The shift keeps the layers' zeros from lining up.
        sum += weight
            * smooth(
                hash(seed, layer as i64, 0),
                NoisePoint(
                    x * zoom + 0.37 * zoom,
                    y * zoom + 0.61 * layer as f64,
                    z.map(|z| z * zoom + 0.23 * layer as f64),
                ),
            );
        weight *= roughness;
        zoom *= 2.0;
    }
    sum
}
