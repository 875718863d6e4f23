//! Long lists of plain values as their bytes, for `#[serde(with)]`. Writing each value apart is tens of times as slow.

use bytemuck::{CheckedBitPattern, NoUninit};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A value that is no more than its bytes, such as a number or a `repr(C)` struct of numbers.
pub trait Plain: NoUninit + CheckedBitPattern<Bits: NoUninit> {}

impl<T: NoUninit + CheckedBitPattern<Bits: NoUninit>> Plain for T {}

pub fn serialize<T: Plain, S: Serializer>(values: &[T], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytemuck::cast_slice(values))
}

pub fn deserialize<'de, T, List, D>(deserializer: D) -> Result<List, D::Error>
where
    T: Plain,
    List: From<Vec<T>> + std::ops::Deref<Target = [T]>,
    D: Deserializer<'de>,
{
    let aligned: Vec<T::Bits> = bytemuck::pod_collect_to_vec(<&[u8]>::deserialize(deserializer)?);
    Ok(bytemuck::checked::try_cast_slice(&aligned).map_err(D::Error::custom)?.to_vec().into())
}

/// A list that is written as its bytes.
#[derive(Serialize, Deserialize)]
#[serde(bound = "T: Plain")]
struct Raw<T>(#[serde(with = "self")] Vec<T>);

/// The same for a list in which some values are missing.
pub mod with_gaps {
    use super::*;

    pub fn serialize<T: Plain, S: Serializer>(values: &[Option<T>], serializer: S) -> Result<S::Ok, S::Error> {
        let is_present = values.iter().map(Option::is_some).collect();
        (Raw(is_present), Raw(values.iter().flatten().copied().collect())).serialize(serializer)
    }

    pub fn deserialize<'de, T: Plain, D: Deserializer<'de>>(from: D) -> Result<Vec<Option<T>>, D::Error> {
        let (Raw(is_present), Raw(values)) = <(Raw<bool>, Raw<T>)>::deserialize(from)?;
        let mut values = values.into_iter();
        Ok(is_present.into_iter().map(|is_present| if is_present { values.next() } else { None }).collect())
    }
}

/// The same for a list of short lists.
pub mod nested {
    use super::*;

    pub fn serialize<'a, T: Plain, List, S: Serializer>(lists: &'a [List], to: S) -> Result<S::Ok, S::Error>
    where
        &'a List: IntoIterator<Item = &'a T>,
    {
        let lengths = lists.iter().map(|list| list.into_iter().count() as u32).collect();
        (Raw(lengths), Raw(lists.iter().flatten().copied().collect())).serialize(to)
    }

    pub fn deserialize<'de, T, List, D>(from: D) -> Result<Vec<List>, D::Error>
    where
        T: Plain,
        List: FromIterator<T> + IntoIterator<Item = T>,
        D: Deserializer<'de>,
    {
        let (Raw(lengths), Raw(values)) = <(Raw<u32>, Raw<T>)>::deserialize(from)?;
        let mut values = values.into_iter();
        Ok(lengths.into_iter().map(|length| values.by_ref().take(length as usize).collect()).collect())
    }
}

/// The same for an array with rows and columns.
pub mod array {
    use ndarray::Array2;

    use super::*;

    pub fn serialize<T: Plain, S: Serializer>(array: &Array2<T>, serializer: S) -> Result<S::Ok, S::Error> {
        let (values, _) = array.as_standard_layout().into_owned().into_raw_vec_and_offset();
        (array.dim(), Raw(values)).serialize(serializer)
    }

    pub fn deserialize<'de, T, Array, D>(from: D) -> Result<Array, D::Error>
    where
        T: Plain,
        Array: From<Array2<T>> + std::borrow::Borrow<Array2<T>>,
        D: Deserializer<'de>,
    {
        let (shape, Raw(values)) = <((usize, usize), Raw<T>)>::deserialize(from)?;
        Array2::from_shape_vec(shape, values).map(Array::from).map_err(D::Error::custom)
    }
}

/// The same for a list of long lists that are each behind an `Arc`.
pub mod shared_lists {
    use std::sync::Arc;

    use super::*;

    pub fn serialize<T: Plain, S: Serializer>(lists: &[Arc<[T]>], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(lists.iter().map(|list| Raw(list.to_vec())))
    }

    pub fn deserialize<'de, T: Plain, D: Deserializer<'de>>(from: D) -> Result<Vec<Arc<[T]>>, D::Error> {
        Ok(Vec::deserialize(from)?.into_iter().map(|Raw(list)| list.into()).collect())
    }
}

/// The same for an array in which some values are missing.
pub mod array_with_gaps {
    use ndarray::Array2;

    use super::*;

    #[derive(Serialize, Deserialize)]
    #[serde(bound = "T: Plain")]
    struct Flattened<T>((usize, usize), #[serde(with = "with_gaps")] Vec<Option<T>>);

    pub fn serialize<T: Plain, S: Serializer>(array: &Array2<Option<T>>, serializer: S) -> Result<S::Ok, S::Error> {
        Flattened(array.dim(), array.iter().copied().collect()).serialize(serializer)
    }

    pub fn deserialize<'de, T: Plain, D: Deserializer<'de>>(from: D) -> Result<Array2<Option<T>>, D::Error> {
        let Flattened(shape, values) = Flattened::deserialize(from)?;
        Array2::from_shape_vec(shape, values).map_err(D::Error::custom)
    }
}
