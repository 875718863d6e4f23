//! Eight `f32` at a time, with the instruction set chosen at run time.
//!
//! The width is fixed because the cell model keeps its eight gates in one vector. All `unsafe` in the crate is here.

use std::ops::{Add, Div, Mul, Sub};
use std::sync::LazyLock;

pub const LANES: usize = 8;
/// The layout of an `f32`.
const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
const MANTISSA_MASK: u32 = (1 << MANTISSA_BITS) - 1;
const EXPONENT_BIAS: f32 = 127.0;

/// Eight values in memory, aligned for one load.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub struct Octet(pub [f32; LANES]);

impl Octet {
    pub const ZERO: Self = Self([0.0; LANES]);

    pub fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    /// The values of some octets, one after another.
    #[inline(always)]
    #[expect(unsafe_code, reason = "a sparse product is a third faster when it need not split each index in two")]
    pub fn flattened(octets: &[Self]) -> &[f32] {
        // SAFETY: an `Octet` is `repr(C)` and 32 bytes, so it is exactly eight `f32` with no padding.
        unsafe { std::slice::from_raw_parts(octets.as_ptr().cast(), LANES * octets.len()) }
    }
}

/// Eight values in a register.
pub trait Vector: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    fn splat(value: f32) -> Self;
    fn load(octet: &Octet) -> Self;
    fn load_whole(values: &[i16; LANES]) -> Self;
    /// Asks for a value that will soon be used. Nothing is read, so any address will do.
    fn prefetch<T>(value: *const T);

    /// Octet `at` of a row, moved so that each lane holds its right neighbour.
    fn load_right(row: &[Octet], at: usize) -> Self;
    /// Moved so that each lane holds its left neighbour, where the first's is the last of `before`.
    fn after(self, before: Self) -> Self;
    fn octet(self) -> Octet;
    /// `self * factor + addend`.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// `minuend - self * factor`.
    fn mul_subtract(self, factor: Self, minuend: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// The whole part of values that are not negative, as integers and as a vector.
    fn truncate(self) -> ([i32; LANES], Self);
    /// The whole power of two in positive values, and the factor from 1 to 2 that is left.
    fn exponent_and_mantissa(self) -> [Self; 2];
    /// Bit `i` is set where lane `i` is less than `other`'s.
    fn less_than(self, other: Self) -> u32;
    fn largest(self) -> f32;
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];
    /// Runs a kernel as a function of its own, which gives its loop all the registers.
    fn apart<K: Kernel>(kernel: K) -> K::Output;
}

/// Rounds values under about 1e-16 to zero. Left to decay, they would become denormal numbers, which are slow.
#[inline(always)]
pub fn flush_denormals<V: Vector>(values: V) -> V {
    let offset = V::splat(1e-9);
    (values + offset) - offset
}

/// Work that is compiled once for each instruction set. `run`, and all that it calls, must be `#[inline(always)]`.
pub trait Kernel {
    type Output;
    fn run<V: Vector>(self) -> Self::Output;
}

/// Which instructions a kernel may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instructions {
    /// AVX2 and FMA where the processor has them.
    Best,
    /// Whatever the compiler makes of plain arrays: NEON on ARM, SSE2 on x86.
    Portable,
}

impl Instructions {
    /// The best, unless `FIBROLENS_PORTABLE` is set.
    pub fn chosen() -> Self {
        static PORTABLE: LazyLock<bool> = LazyLock::new(|| std::env::var_os("FIBROLENS_PORTABLE").is_some());
        if *PORTABLE { Self::Portable } else { Self::Best }
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[cfg(target_arch = "x86_64")]
        let kernel = match self {
            Self::Best => match avx2::try_run(kernel) {
                Ok(output) => return output,
                Err(kernel) => kernel,
            },
            Self::Portable => kernel,
        };
        kernel.run::<Octet>()
    }
}

macro_rules! lanewise {
    ($lane:ident => $value:expr) => {{
        let mut out = Octet::ZERO;
        for $lane in 0..LANES {
            out.0[$lane] = $value;
        }
        out
    }};
}

macro_rules! portable_operator {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Octet {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                lanewise!(i => self.0[i].$method(other.0[i]))
            }
        }
    )*};
}
portable_operator!(Add add, Sub sub, Mul mul, Div div);

impl Vector for Octet {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }
    #[inline(always)]
    fn load(octet: &Octet) -> Self {
        *octet
    }
    #[inline(always)]
    fn load_whole(values: &[i16; LANES]) -> Self {
        lanewise!(i => f32::from(values[i]))
    }
    #[inline(always)]
    fn prefetch<T>(_: *const T) {}

    #[inline(always)]
    fn load_right(row: &[Octet], at: usize) -> Self {
        let here = &row[at].0;
        let after = &row[at + 1].0;
        lanewise!(i => if i == LANES - 1 { after[0] } else { here[i + 1] })
    }
    #[inline(always)]
    fn after(self, before: Self) -> Self {
        lanewise!(i => if i == 0 { before.0[LANES - 1] } else { self.0[i - 1] })
    }
    #[inline(always)]
    fn octet(self) -> Octet {
        self
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        // Not `f32::mul_add`, which is a slow library call on processors without it.
        self * factor + addend
    }
    #[inline(always)]
    fn mul_subtract(self, factor: Self, minuend: Self) -> Self {
        minuend - self * factor
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        lanewise!(i => if self.0[i] > other.0[i] { self.0[i] } else { other.0[i] })
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        lanewise!(i => if self.0[i] < other.0[i] { self.0[i] } else { other.0[i] })
    }
    #[inline(always)]
    fn abs(self) -> Self {
        lanewise!(i => self.0[i].abs())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        lanewise!(i => self.0[i].sqrt())
    }
    #[inline(always)]
    fn truncate(self) -> ([i32; LANES], Self) {
        let whole = self.0.map(|value| value as i32);
        (whole, lanewise!(i => whole[i] as f32))
    }
    #[inline(always)]
    fn exponent_and_mantissa(self) -> [Self; 2] {
        let exponent = lanewise!(i => (self.0[i].to_bits() >> MANTISSA_BITS) as f32 - EXPONENT_BIAS);
        [exponent, lanewise!(i => f32::from_bits(self.0[i].to_bits() & MANTISSA_MASK | 1_f32.to_bits()))]
    }
    #[inline(always)]
    fn less_than(self, other: Self) -> u32 {
        (0..LANES).fold(0, |bits, i| bits | u32::from(self.0[i] < other.0[i]) << i)
    }
    #[inline(always)]
    fn largest(self) -> f32 {
        self.0.into_iter().fold(f32::MIN, f32::max)
    }
    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        std::array::from_fn(|col| lanewise!(row => rows[row].0[col]))
    }
    #[inline(never)]
    fn apart<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Self>()
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "intrinsics are the only way to AVX2 shuffles on stable Rust")]
mod avx2 {
    use std::arch::x86_64::*;
    use std::mem::transmute;
    use std::ops::{Add, Div, Mul, Sub};

    use super::{EXPONENT_BIAS, Kernel, LANES, MANTISSA_BITS, MANTISSA_MASK, Octet, Vector};

    #[target_feature(enable = "avx2,fma")]
    fn run<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx2>()
    }

    /// Gives the kernel back if the processor lacks the instructions.
    pub fn try_run<K: Kernel>(kernel: K) -> Result<K::Output, K> {
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: both features were just detected.
            Ok(unsafe { run(kernel) })
        } else {
            Err(kernel)
        }
    }

    #[derive(Clone, Copy)]
    struct Avx2(__m256);

    macro_rules! detected {
        ($($code:tt)*) => {
            // SAFETY: `Avx2` is private and first named past the check in `try_run`, so AVX2 and FMA are present. The transmutes are
            // between plain arrays and vectors of the same size.
            unsafe { $($code)* }
        };
    }

    macro_rules! operator {
        ($($name:ident $method:ident $intrinsic:ident),*) => {$(
            impl $name for Avx2 {
                type Output = Self;
                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    Self(detected!($intrinsic(self.0, other.0)))
                }
            }
        )*};
    }
    operator!(Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);

    impl Avx2 {
        /// Transposes the two 4 × 4 halves of four rows.
        #[inline(always)]
        fn transpose_halves(a: Self, b: Self, c: Self, d: Self) -> [__m256; 4] {
            detected! {
            let ab_low = _mm256_unpacklo_ps(a.0, b.0);
            let ab_high = _mm256_unpackhi_ps(a.0, b.0);
            let cd_low = _mm256_unpacklo_ps(c.0, d.0);
            let cd_high = _mm256_unpackhi_ps(c.0, d.0);
                            [
                                _mm256_shuffle_ps::<0x44>(ab_low, cd_low),
                                _mm256_shuffle_ps::<0xEE>(ab_low, cd_low),
                                _mm256_shuffle_ps::<0x44>(ab_high, cd_high),
                                _mm256_shuffle_ps::<0xEE>(ab_high, cd_high),
                            ]
                        }
        }
    }

    impl Vector for Avx2 {
        #[inline(never)]
        fn apart<K: Kernel>(kernel: K) -> K::Output {
            detected!(run(kernel))
        }
        #[inline(always)]
        fn splat(value: f32) -> Self {
            Self(detected!(_mm256_set1_ps(value)))
        }
        #[inline(always)]
        fn load(octet: &Octet) -> Self {
            Self(detected!(transmute::<Octet, __m256>(*octet)))
        }
        #[inline(always)]
        fn load_whole(values: &[i16; LANES]) -> Self {
            Self(detected!(_mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(transmute::<[i16; LANES], __m128i>(*values)))))
        }
        #[inline(always)]
        fn prefetch<T>(value: *const T) {
            detected!(_mm_prefetch::<_MM_HINT_T0>(value.cast()));
        }

        #[inline(always)]
        fn load_right(row: &[Octet], at: usize) -> Self {
            let pair = &row[at..at + 2];
            // SAFETY: the pair is 16 contiguous `f32`, so the read is inside it; for the instruction see `detected`.
            Self(unsafe { _mm256_loadu_ps(pair.as_ptr().cast::<f32>().add(1)) })
        }
        #[inline(always)]
        fn after(self, before: Self) -> Self {
            detected! {
                let middle = _mm256_castps_si256(_mm256_permute2f128_ps::<0x21>(before.0, self.0));
                Self(_mm256_castsi256_ps(_mm256_alignr_epi8::<12>(_mm256_castps_si256(self.0), middle)))
            }
        }
        #[inline(always)]
        fn octet(self) -> Octet {
            detected!(transmute::<__m256, Octet>(self.0))
        }
        #[inline(always)]
        fn mul_add(self, factor: Self, addend: Self) -> Self {
            Self(detected!(_mm256_fmadd_ps(self.0, factor.0, addend.0)))
        }
        #[inline(always)]
        fn mul_subtract(self, factor: Self, minuend: Self) -> Self {
            Self(detected!(_mm256_fnmadd_ps(self.0, factor.0, minuend.0)))
        }
        #[inline(always)]
        fn max(self, other: Self) -> Self {
            Self(detected!(_mm256_max_ps(self.0, other.0)))
        }
        #[inline(always)]
        fn min(self, other: Self) -> Self {
            Self(detected!(_mm256_min_ps(self.0, other.0)))
        }
        #[inline(always)]
        fn abs(self) -> Self {
            Self(detected!(_mm256_andnot_ps(_mm256_set1_ps(-0.0), self.0)))
        }

        #[inline(always)]
        fn sqrt(self) -> Self {
            Self(detected!(_mm256_sqrt_ps(self.0)))
        }

        #[inline(always)]
        fn truncate(self) -> ([i32; LANES], Self) {
            detected! {
                let whole = _mm256_cvttps_epi32(self.0);
                (transmute::<__m256i, [i32; LANES]>(whole), Self(_mm256_cvtepi32_ps(whole)))
            }
        }
        #[inline(always)]
        fn exponent_and_mantissa(self) -> [Self; 2] {
            detected! {
                let biased = _mm256_srli_epi32::<{ MANTISSA_BITS as i32 }>(_mm256_castps_si256(self.0));
                let fraction = _mm256_and_ps(self.0, _mm256_set1_ps(f32::from_bits(MANTISSA_MASK)));
                let mantissa = _mm256_or_ps(fraction, _mm256_set1_ps(1.0));
                [Self(_mm256_cvtepi32_ps(biased)) - Self::splat(EXPONENT_BIAS), Self(mantissa)]
            }
        }
        #[inline(always)]
        fn less_than(self, other: Self) -> u32 {
            detected!(_mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0))) as u32
        }
        #[inline(always)]
        fn largest(self) -> f32 {
            detected! {
                let four = _mm_max_ps(_mm256_castps256_ps128(self.0), _mm256_extractf128_ps::<1>(self.0));
                let two = _mm_max_ps(four, _mm_movehl_ps(four, four));
                _mm_cvtss_f32(_mm_max_ss(two, _mm_movehdup_ps(two)))
            }
        }
        #[inline(always)]
        fn transpose(mut rows: [Self; LANES]) -> [Self; LANES] {
            let top = Self::transpose_halves(rows[0], rows[1], rows[2], rows[3]);
            let bottom = Self::transpose_halves(rows[4], rows[5], rows[6], rows[7]);
            for i in 0..4 {
                rows[i] = Self(detected!(_mm256_permute2f128_ps::<0x20>(top[i], bottom[i])));
                rows[i + 4] = Self(detected!(_mm256_permute2f128_ps::<0x31>(top[i], bottom[i])));
            }
            rows
        }
    }
}
