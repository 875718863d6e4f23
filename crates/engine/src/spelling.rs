//! How the values of settings are spelled on the command line and in files.

use std::collections::BTreeMap;

use serde::de::{Error, Unexpected};
use serde::{Deserialize, Deserializer};
use strum::{EnumMessage, VariantArray};

use crate::numbers::parse_list;

/// An enum that users choose from by name. Each variant's doc comment is its help.
pub trait Choice: Copy + PartialEq + Into<&'static str> + VariantArray + EnumMessage {}

impl<T: Copy + PartialEq + Into<&'static str> + VariantArray + EnumMessage> Choice for T {}

pub fn name(choice: &impl Choice) -> String {
    Into::<&str>::into(*choice).to_owned()
}

/// The variant's doc comment, on one line.
pub fn help(choice: &impl Choice) -> String {
    choice.get_documentation().unwrap_or_default().trim_end_matches('.').replace('\n', " ")
}

/// The variant with this name, in any letter case.
pub fn choice_named<T: Choice>(text: &str) -> Option<T> {
    T::VARIANTS.iter().copied().find(|choice| name(choice).eq_ignore_ascii_case(text.trim()))
}

/// The list of a choice's names for a message, as in "one of `a`, `b`".
pub fn one_of<T: Choice>() -> String {
    let names: Vec<_> = T::VARIANTS.iter().map(|choice| format!("`{}`", name(choice))).collect();
    format!("one of {}", names.join(", "))
}

pub fn deserialize_choice<'de, T: Choice, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    let text = String::deserialize(deserializer)?;
    choice_named(&text).ok_or_else(|| D::Error::invalid_value(Unexpected::Str(&text), &one_of::<T>().as_str()))
}

/// A value that can be typed after a flag.
pub trait FromText: Sized {
    /// Parses the text. The error says what to give instead.
    fn from_text(text: &str) -> Result<Self, String>;

    /// The name and the help of each value, if they are few.
    fn choices() -> Vec<(String, String)> {
        Vec::new()
    }
}

/// Lets a [`Choice`] be stored in files and typed after a flag, by its name.
#[macro_export]
macro_rules! spelled_by_name {
    ($choice:ident) => {
        impl serde::Serialize for $choice {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.serialize_str((*self).into())
            }
        }

        impl<'de> serde::Deserialize<'de> for $choice {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                $crate::spelling::deserialize_choice(deserializer)
            }
        }

        impl $crate::spelling::FromText for $choice {
            fn from_text(text: &str) -> std::result::Result<Self, String> {
                use $crate::spelling::{choice_named, one_of};
                choice_named(text).ok_or_else(|| format!("give {}", one_of::<Self>()))
            }

            fn choices() -> Vec<(String, String)> {
                use $crate::spelling::{help, name};
                <Self as strum::VariantArray>::VARIANTS.iter().map(|choice| (name(choice), help(choice))).collect()
            }
        }
    };
}

/// Lets types be typed after a flag as their `FromStr` reads them.
#[macro_export]
macro_rules! spelled_by_parsing {
    ($($value:ty),*) => {$(
        impl $crate::spelling::FromText for $value {
            fn from_text(text: &str) -> std::result::Result<Self, String> {
                text.parse::<Self>().map_err(|error| error.to_string())
            }
        }
    )*};
}
spelled_by_parsing!(f64, usize, u32, i32, bool, String);

impl<T: FromText> FromText for Option<T> {
    fn from_text(text: &str) -> Result<Self, String> {
        T::from_text(text).map(Some)
    }

    fn choices() -> Vec<(String, String)> {
        T::choices()
    }
}

impl<T: FromText> FromText for Vec<T> {
    fn from_text(text: &str) -> Result<Self, String> {
        text.split(',').map(T::from_text).collect()
    }

    fn choices() -> Vec<(String, String)> {
        T::choices()
    }
}

impl<T: std::str::FromStr, const N: usize> FromText for [T; N] {
    fn from_text(text: &str) -> Result<Self, String> {
        parse_list(text).ok_or_else(|| format!("give {N} numbers with commas between them"))
    }
}

/// Reads `NAME=X` with commas between them. A name alone has the `usual` number, if there is one.
pub fn numbers_by_name<T: Choice + Ord>(text: &str, usual: Option<f64>) -> Result<BTreeMap<T, f64>, String> {
    let entry = |part: &str| match part.split_once('=') {
        Some((name, number)) => choice_named(name).zip(number.trim().parse().ok()),
        None => choice_named(part).zip(usual),
    };
    let entries: Option<_> = text.split(',').map(entry).collect();
    entries.ok_or_else(|| format!("give NAME=NUMBER, where NAME is {}", one_of::<T>()))
}
