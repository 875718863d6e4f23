//! A mesh as a table of a scenario file. Its lists are [packed](packed), and a generated one is only named.

use std::sync::{Arc, LazyLock};

use fibrolens_engine::mesh::shell::atrial_shell;
use fibrolens_engine::mesh::simplices::{DataArray, Marker, MeshData, SimplexMesh};
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::transfer::shared;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::scenario::packed;

static ATRIUM: LazyLock<Arc<SimplexMesh>> = LazyLock::new(|| Arc::new(atrial_shell()));

/// Two that share one allocation compare equal at once.
#[derive(Clone, Debug, PartialEq)]
pub struct MeshText(pub Arc<SimplexMesh>);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
enum MeshForm {
    /// The generated shell.
    Atrium,
    Stored(StoredMesh),
}

/// See [`MeshData`].
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredMesh {
    dimension: usize,
    #[serde(with = "packed::list")]
    points_mm: Vec<PositionMm>,
    #[serde(with = "packed::list")]
    corners: Vec<u32>,
    #[serde(with = "packed::list")]
    tags: Vec<i32>,
    #[serde(with = "packed::list")]
    fibres: Vec<[f32; 3]>,
    #[serde(with = "packed::list")]
    cut_from: Vec<u32>,
    field: Vec<StoredField>,
    marker: Vec<StoredMarker>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredField {
    name: String,
    on_nodes: bool,
    components: usize,
    #[serde(with = "packed::list")]
    values: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredMarker {
    tag: i32,
    #[serde(with = "packed::list")]
    nodes: Vec<u32>,
}

impl Serialize for MeshText {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return shared::serialize(&self.0, serializer);
        }
        if self.0 == *ATRIUM {
            return MeshForm::Atrium.serialize(serializer);
        }
        let MeshData { points_mm, dimension, corners, tags, fibres, cut_from, fields, markers } =
            MeshData::clone(&self.0);
        let field = |DataArray { name, is_on_nodes, components, values }| StoredField {
            name,
            on_nodes: is_on_nodes,
            components,
            values,
        };
        let field = fields.into_iter().map(field).collect();
        let marker = markers.into_iter().map(|Marker { tag, nodes }| StoredMarker { tag, nodes }).collect();
        MeshForm::Stored(StoredMesh { dimension, points_mm, corners, tags, fibres, cut_from, field, marker })
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for MeshText {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return shared::deserialize(deserializer).map(Self);
        }
        let MeshForm::Stored(stored) = MeshForm::deserialize(deserializer)? else { return Ok(Self(ATRIUM.clone())) };
        let StoredMesh { dimension, points_mm, corners, tags, fibres, cut_from, field, marker } = stored;
        let array = |StoredField { name, on_nodes, components, values }| DataArray {
            name,
            is_on_nodes: on_nodes,
            components,
            values,
        };
        let fields = field.into_iter().map(array).collect();
        let markers = marker.into_iter().map(|StoredMarker { tag, nodes }| Marker { tag, nodes }).collect();
        let mesh =
            SimplexMesh::new(MeshData { points_mm, dimension, corners, tags, fibres, cut_from, fields, markers });
        mesh.map(|mesh| Self(Arc::new(mesh))).map_err(D::Error::custom)
    }
}
