//! A value for the fine model and one for the homogenised.

use std::ops::{Index, IndexMut};

use super::run::ModelKind;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerModel<T> {
    pub fine: T,
    pub homogenised: T,
}

impl<T> PerModel<T> {
    pub fn from_fn(mut value: impl FnMut(ModelKind) -> T) -> Self {
        Self { fine: value(ModelKind::Fine), homogenised: value(ModelKind::Homogenised) }
    }
}

impl<T> PerModel<Option<T>> {
    /// The models that have a value, the fine one first.
    pub fn present(&self) -> impl Iterator<Item = (ModelKind, &T)> {
        ModelKind::BOTH.into_iter().filter_map(|kind| Some((kind, self[kind].as_ref()?)))
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.present().map(|(_, value)| value)
    }
}

impl<T> Index<ModelKind> for PerModel<T> {
    type Output = T;

    fn index(&self, kind: ModelKind) -> &T {
        match kind {
            ModelKind::Fine => &self.fine,
            ModelKind::Homogenised => &self.homogenised,
        }
    }
}

impl<T> IndexMut<ModelKind> for PerModel<T> {
    fn index_mut(&mut self, kind: ModelKind) -> &mut T {
        match kind {
            ModelKind::Fine => &mut self.fine,
            ModelKind::Homogenised => &mut self.homogenised,
        }
    }
}
