//! Choices that are read in any letter case, and written in lower case.

use std::fmt;
use std::marker::PhantomData;

use clap::ValueEnum;
use serde::Deserializer;
use serde::de::{self, DeserializeSeed, EnumAccess, VariantAccess, Visitor};

/// Implements `Deserialize` for an enum that derives `ValueEnum`.
#[macro_export]
macro_rules! deserialize_in_any_case {
    ($choice:ident) => {
        impl<'de> serde::Deserialize<'de> for $choice {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                $crate::any_case::deserialize(stringify!($choice), deserializer)
            }
        }
    };
}
pub use deserialize_in_any_case;

/// As an enum and not as a string, so that formats which store a variant's number still work.
pub fn deserialize<'de, T: ValueEnum, D: Deserializer<'de>>(
    name: &'static str,
    deserializer: D,
) -> Result<T, D::Error> {
    deserializer.deserialize_enum(name, &[], Choice(PhantomData))
}

struct Choice<T>(PhantomData<T>);

impl<'de, T: ValueEnum> Visitor<'de> for Choice<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let values = T::value_variants().iter().filter_map(T::to_possible_value);
        let names: Vec<_> = values.map(|value| format!("`{}`", value.get_name())).collect();
        write!(f, "one of {}", names.join(", "))
    }

    fn visit_enum<A: EnumAccess<'de>>(self, access: A) -> Result<T, A::Error> {
        let (choice, contents) = access.variant_seed(self)?;
        contents.unit_variant().map(|()| choice)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        T::from_str(text, true).map_err(|_| E::invalid_value(de::Unexpected::Str(text), &self))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
        let choice = T::value_variants().get(number as usize).cloned();
        choice.ok_or_else(|| E::invalid_value(de::Unexpected::Unsigned(number), &self))
    }
}

impl<'de, T: ValueEnum> DeserializeSeed<'de> for Choice<T> {
    type Value = T;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}
