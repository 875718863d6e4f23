//! Eight `f32` at a time, with the instruction set chosen at run time.
//!
//! `fearless_simd` supplies the instructions: AVX2 or SSE2 on x86, NEON on Arm, and SIMD128 in a browser. The width is fixed
//! because the cell model keeps its eight gates in one vector. All `unsafe` in the crate is here.

use std::ops::{Add, Div, Mul, Sub};
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x8, i16x8, i32x8, u32x8};

use crate::browser::IN_BROWSER;

pub const LANES: usize = 8;
/// The layout of an `f32`.
const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
const MANTISSA_MASK: u32 = (1 << MANTISSA_BITS) - 1;
const EXPONENT_BIAS: f32 = 127.0;

/// Eight values in memory, aligned for one load.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Octet(pub [f32; LANES]);

impl Octet {
    pub const ZERO: Self = Self([0.0; LANES]);

    pub fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    /// The values of some octets, one after another.
    #[inline(always)]
    pub fn flattened(octets: &[Self]) -> &[f32] {
        bytemuck::cast_slice(octets)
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
    /// The vector moved by one lane, so that each holds its left neighbour. The first lane takes the last of `before`.
    fn after(self, before: Self) -> Self;
    /// The vector moved the other way, so that each lane holds its right neighbour. The last takes the first of `after`.
    fn before(self, after: Self) -> Self;
    fn octet(self) -> Octet;
    /// `self * factor + addend`.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// `minuend - self * factor`.
    fn mul_subtract(self, factor: Self, minuend: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// The whole part of values from 0 to 2²³, as integers and as a vector.
    fn truncate(self) -> ([i32; LANES], Self);
    /// Splits positive values into the exponent of a whole power of two, and the factor from 1 to 2 that is left.
    fn exponent_and_mantissa(self) -> [Self; 2];
    /// The nearest whole number to values from −126 to 127, and two to the power of that.
    fn nearest_power_of_two(self) -> [Self; 2];
    /// `then` in the lanes that are less than `other`'s, and `otherwise` in the rest.
    fn if_less_than(self, other: Self, then: Self, otherwise: Self) -> Self;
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
    /// Those that every processor of its kind has: SSE2 on x86, and NEON on Arm.
    Portable,
}

impl Instructions {
    /// The best instructions, unless the environment variable `FIBROLENS_PORTABLE` is set.
    pub fn chosen() -> Self {
        static PORTABLE: LazyLock<bool> = LazyLock::new(|| std::env::var_os("FIBROLENS_PORTABLE").is_some());
        if *PORTABLE { Self::Portable } else { Self::Best }
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[cfg(target_arch = "x86_64")]
        if self == Self::Best && Level::new().as_avx2().is_some() {
            return Register::<fearless_simd::Avx2>::apart(kernel);
        }
        Baseline::apart(kernel)
    }
}

/// `fearless_simd` proves that a processor has some instructions by a token, which each operation takes. With this trait a
/// kernel can make a vector from a number alone.
pub trait InstructionSet: Simd {
    fn proof() -> Self;
}

macro_rules! baseline {
    ($(#[$target:meta] $set:ident = $token:expr;)*) => {$(
        /// The vector that needs no check of the processor.
        #[$target]
        pub type Baseline = Register<fearless_simd::$set>;

        #[$target]
        impl InstructionSet for fearless_simd::$set {
            #[inline(always)]
            fn proof() -> Self {
                $token.expect("the target has these instructions")
            }
        }
    )*};
}

baseline! {
    #[cfg(target_arch = "x86_64")] Sse2 = Level::baseline().as_sse2();
    #[cfg(target_arch = "aarch64")] Neon = Level::baseline().as_neon();
    #[cfg(target_feature = "simd128")] WasmSimd128 = Level::baseline().as_wasm_simd128();
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_feature = "simd128")))] Fallback = Some(Self::new());
}

#[cfg(target_arch = "x86_64")]
impl InstructionSet for fearless_simd::Avx2 {
    #[inline(always)]
    #[expect(unsafe_code, reason = "a check of the processor for each vector would cost more than the arithmetic")]
    fn proof() -> Self {
        // SAFETY: only `Instructions::run` names a register of this set, after it has found AVX2.
        unsafe { Self::assume_supported() }
    }
}

/// The [`Vector`] of one instruction set.
#[derive(Clone, Copy)]
pub struct Register<S: Simd>(f32x8<S>);

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd> $name for Register<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: InstructionSet> Vector for Register<S> {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(f32x8::splat(S::proof(), value))
    }
    #[inline(always)]
    fn load(octet: &Octet) -> Self {
        Self(f32x8::load_array_ref(S::proof(), &octet.0))
    }
    #[inline(always)]
    fn load_whole(values: &[i16; LANES]) -> Self {
        let (low, high) = S::proof().widen_i16x8(i16x8::load_array_ref(S::proof(), values));
        Self(S::proof().combine_i32x4(low, high).to_float())
    }
    #[inline(always)]
    #[cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "Rust has no portable prefetch"))]
    fn prefetch<T>(_value: *const T) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has the instruction, and it reads nothing.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_value.cast());
        }
    }
    #[inline(always)]
    fn load_right(row: &[Octet], at: usize) -> Self {
        Self(f32x8::from_slice(S::proof(), &Octet::flattened(&row[at..at + 2])[1..=LANES]))
    }
    #[inline(always)]
    fn after(self, before: Self) -> Self {
        Self(before.0.slide::<{ LANES - 1 }>(self.0))
    }
    #[inline(always)]
    fn before(self, after: Self) -> Self {
        Self(self.0.slide::<1>(after.0))
    }
    #[inline(always)]
    fn octet(self) -> Octet {
        Octet(self.0.to_array())
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(self.0.mul_add(factor.0, addend.0))
    }
    #[inline(always)]
    fn mul_subtract(self, factor: Self, minuend: Self) -> Self {
        Self((-self.0).mul_add(factor.0, minuend.0))
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        // WebAssembly's own maximum has rules for NaN that cost x86 eight instructions. A selection costs one.
        Self(if IN_BROWSER { other.0.simd_lt(self.0).select(self.0, other.0) } else { self.0.max(other.0) })
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(if IN_BROWSER { self.0.simd_lt(other.0).select(self.0, other.0) } else { self.0.min(other.0) })
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }
    #[inline(always)]
    fn truncate(self) -> ([i32; LANES], Self) {
        if IN_BROWSER {
            // WebAssembly's conversion saturates, which is slow. Adding 2²³ leaves a whole number in the mantissa's bits.
            let whole = Self(self.0.floor());
            let bits: u32x8<S> = (whole + Self::splat((1 << MANTISSA_BITS) as f32)).0.to_bits();
            return ((bits & MANTISSA_MASK).cast_signed().to_array(), whole);
        }
        let whole: i32x8<S> = self.0.to_int();
        (whole.to_array(), Self(whole.to_float()))
    }
    #[inline(always)]
    fn exponent_and_mantissa(self) -> [Self; 2] {
        let bits: u32x8<S> = self.0.to_bits();
        let biased = Self((bits >> MANTISSA_BITS).cast_signed().to_float());
        [biased - Self::splat(EXPONENT_BIAS), Self(f32x8::from_bits(bits & MANTISSA_MASK | 1_f32.to_bits()))]
    }
    #[inline(always)]
    fn nearest_power_of_two(self) -> [Self; 2] {
        // Adding 2²³ rounds to a whole number, and leaves that in the mantissa's last bits.
        let offset = Self::splat((1 << MANTISSA_BITS) as f32 + EXPONENT_BIAS);
        let rounded = self + offset;
        let bits: u32x8<S> = rounded.0.to_bits();
        [rounded - offset, Self(f32x8::from_bits(bits << MANTISSA_BITS))]
    }
    #[inline(always)]
    fn if_less_than(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self(self.0.simd_lt(other.0).select(then.0, otherwise.0))
    }
    #[inline(always)]
    fn less_than(self, other: Self) -> u32 {
        self.0.simd_lt(other.0).to_bitmask() as u32
    }
    #[inline(always)]
    fn largest(self) -> f32 {
        self.0.reduce_max()
    }
    /// Three rounds of interleaving the first half of the rows with the second.
    #[inline(always)]
    fn transpose(mut rows: [Self; LANES]) -> [Self; LANES] {
        for _ in 0..3 {
            let before = rows;
            for row in 0..LANES / 2 {
                let (low, high) = before[row].0.interleave(before[row + LANES / 2].0);
                (rows[2 * row], rows[2 * row + 1]) = (Self(low), Self(high));
            }
        }
        rows
    }
    #[inline(never)]
    fn apart<K: Kernel>(kernel: K) -> K::Output {
        S::proof().vectorize(
            #[inline(always)]
            || kernel.run::<Self>(),
        )
    }
}
