//! Lets a picture pass to or from a worker, for `#[serde(with)]`.

use std::sync::Arc;

use fibrolens_engine::transfer::raw;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tiny_skia::{IntSize, Pixmap};

#[derive(Serialize, Deserialize)]
struct Dots {
    size: [u32; 2],
    #[serde(with = "raw")]
    bytes: Vec<u8>,
}

pub fn serialize<S: Serializer>(picture: &Arc<Pixmap>, serializer: S) -> Result<S::Ok, S::Error> {
    Dots { size: [picture.width(), picture.height()], bytes: picture.data().into() }.serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Arc<Pixmap>, D::Error> {
    let Dots { size: [width, height], bytes } = Dots::deserialize(deserializer)?;
    let picture = IntSize::from_wh(width, height).and_then(|size| Pixmap::from_vec(bytes, size));
    picture.map(Arc::new).ok_or_else(|| D::Error::custom("a picture has the wrong size"))
}

/// The same for two pictures.
pub mod pair {
    use super::*;

    #[derive(Serialize, Deserialize)]
    struct One(#[serde(with = "super")] Arc<Pixmap>);

    pub fn serialize<S: Serializer>(pictures: &[Arc<Pixmap>; 2], serializer: S) -> Result<S::Ok, S::Error> {
        pictures.clone().map(One).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<[Arc<Pixmap>; 2], D::Error> {
        Ok(<[One; 2]>::deserialize(deserializer)?.map(|One(picture)| picture))
    }
}
