//! A few settings to lay over a scenario: a lesson's button, a point of a sweep, or the command line's options.

use std::fmt;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::tissue::pattern::{Pattern, PatternKind};
use fibrolens_engine::tissue::region::Region;
use serde::de::{self, DeserializeOwned, DeserializeSeed, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use toml::Value;

use super::Scenario;
use super::check::{Fault, check_range};
use super::checked::Checked;
use super::fibres::{FibreSource, Fibres};
use super::homogenisation::Method;
use super::setting::{CommandKind, Group, PatternTarget, Setting};
use super::settings::{self, ALL};

/// Values for some settings, in the order of the settings' declarations.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Change(Vec<(&'static Setting, Value)>);

impl Change {
    /// # Panics
    /// If the value is not of the setting's type.
    pub fn of(setting: &'static Setting, value: impl Serialize) -> Self {
        Self::default().and(setting, value)
    }

    /// # Panics
    /// If the value is not of the setting's type.
    pub fn and(mut self, setting: &'static Setting, value: impl Serialize) -> Self {
        let value = Value::try_from(value).map_err(|error| error.to_string()).and_then(setting.normalised);
        self.0.push((setting, value.expect("the value has the setting's type")));
        self.0.sort_by_key(|(setting, _)| ALL.iter().position(|known| known == setting));
        self
    }

    pub fn settings(&self) -> impl Iterator<Item = &'static Setting> {
        self.0.iter().map(|(setting, _)| *setting)
    }

    pub fn has(&self, setting: &Setting) -> bool {
        self.value(setting).is_some()
    }

    pub fn value(&self, setting: &Setting) -> Option<&Value> {
        self.0.iter().find(|(given, _)| *given == setting).map(|(_, value)| value)
    }

    pub fn get<V: DeserializeOwned>(&self, setting: &Setting) -> Option<V> {
        self.value(setting)?.clone().try_into().ok()
    }

    pub fn without(mut self, setting: &Setting) -> Self {
        self.0.retain(|(given, _)| *given != setting);
        self
    }

    /// This change without the settings that one cell has no use for.
    pub fn only_for_one_cell(mut self) -> Self {
        self.0.retain(|(setting, _)| setting.is_used_by(CommandKind::Cell));
        self
    }

    /// The fibres that this change asks for. Finding them may mean reading a file, so [`Self::over`] does not do that.
    pub fn wanted_fibres(&self) -> Option<Fibres> {
        let source: FibreSource = self.get(&settings::FIBRES)?;
        Some(Fibres::wanted(source.in_folder("".as_ref()), self.get(&settings::FIBRE_SMOOTHING)))
    }

    /// The scenario with this change, unless a setting is out of range or has nothing to act on. `complete` is given the
    /// changed scenario before it is checked, to read any file that the change names.
    pub fn over(&self, scenario: &Scenario, complete: impl FnOnce(&mut Scenario) -> Result<()>) -> Result<Checked> {
        let is_off_the_edge = scenario
            .stimuli
            .first()
            .is_some_and(|first| first.on.is_some() || !matches!(first.region, Region::Edge { .. }));
        if is_off_the_edge && self.has(&settings::STRIP_WIDTH) && !self.has(&settings::SIDE) {
            refuse!(
                "--stimulus-mm is the width of a strip at an edge, and the scenario's first stimulus has another shape. \
                 Leave it out, or move that stimulus to an edge (--stimulus-side)."
            );
        }
        // A shorthand's value is in no field of the scenario, so the scenario's own check would miss it.
        for (setting, value) in self.0.iter().filter(|(setting, _)| setting.key.is_none()) {
            let flag = setting.flag.map_or(setting.title.into(), |flag| format!("--{}", flag.long));
            check_range(setting, &flag, value).map_err(Fault::into_error)?;
        }
        let mut changed = scenario.with(&self.clone().without(&settings::BORDER_ZONE));
        self.settings().try_for_each(|setting| changed.require_target_of(setting))?;
        complete(&mut changed)?;
        // The border zone takes the currents that the cell has, which are not known until its file has been read.
        self.value(&settings::BORDER_ZONE).inspect(|is_wanted| settings::BORDER_ZONE.set(&mut changed, is_wanted));
        changed.checked()
    }

    fn acts_on(&self, target: PatternTarget) -> bool {
        self.settings().any(|setting| setting.pattern_target == Some(target))
    }
}

impl Scenario {
    #[doc(hidden)]
    pub fn apply(&mut self, change: &Change) {
        let has_widths = change.acts_on(PatternTarget::Nozzle);
        let is_implied = self.tissue.mask.is_none() && (has_widths || change.acts_on(PatternTarget::Last));
        if self.tissue.mesh.is_none()
            && self.tissue.patterns.is_empty()
            && (is_implied || change.acts_on(PatternTarget::LastOrNew))
        {
            let kind = if has_widths { PatternKind::Nozzle } else { PatternKind::Diffuse };
            self.tissue.patterns.push(Pattern { kind, ..self.tissue.new_pattern() });
        }
        change.0.iter().for_each(|(setting, value)| setting.set(self, value));
        let is_selected = |method: &Method| change.settings().any(|setting| setting.selects == Some(*method));
        if let Some(method) = [Method::Connected, Method::Tensor].into_iter().find(is_selected)
            && !change.has(&settings::METHOD)
        {
            self.homogenisation.method = method;
        }
    }

    #[doc(hidden)]
    pub fn with(&self, change: &Change) -> Self {
        let mut changed = self.clone();
        changed.apply(change);
        changed
    }

    /// Refuses a setting of a pattern or a mesh that the tissue lacks.
    pub(crate) fn require_target_of(&self, setting: &Setting) -> Result<()> {
        let flag = setting.flag.map_or("", |flag| flag.long);
        match setting.pattern_target {
            _ if setting.group == Group::Meshes && self.tissue.mesh.is_none() => {
                refuse!(
                    "{} is for a mesh, and this tissue is none. Leave it out.",
                    setting.flag.map_or(format!("{setting:?}"), |_| format!("--{flag}"))
                )
            }
            Some(PatternTarget::Last) if self.tissue.patterns.is_empty() && self.tissue.mesh.is_none() => refuse!(
                "{setting:?} (--{flag}) is for a generated pattern, and this tissue is a mask. Leave it out, or add a pattern to \
                 the mask by giving a density (--density) or a pattern (--pattern) as well."
            ),
            Some(PatternTarget::Nozzle) if self.tissue.last_nozzle().is_none() => refuse!(
                "{setting:?} (--{flag}) is a width of a nozzle, and this tissue has none. Leave it out, or ask for one (--pattern nozzle)."
            ),
            _ => Ok(()),
        }
    }
}

/// Reads a key of a file as a setting's short name. The other names in its list are allowed too, and come back as `Err`.
pub(super) struct SettingName(pub &'static [&'static str]);

impl<'de> DeserializeSeed<'de> for SettingName {
    type Value = std::result::Result<&'static Setting, String>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> std::result::Result<Self::Value, D::Error> {
        let name = String::deserialize(deserializer)?;
        match ALL.iter().find(|setting| setting.name == Some(&name)) {
            Some(setting) => Ok(Ok(setting)),
            None if self.0.contains(&name.as_str()) => Ok(Err(name)),
            None => {
                let known = ALL.iter().filter_map(|setting| setting.name).chain(self.0.iter().copied());
                let known = known.collect::<Vec<_>>().join("`, `");
                Err(de::Error::custom(format!("unknown field `{name}`, expected one of `{known}`")))
            }
        }
    }
}

/// Deserialises a value through a checking function, so that a refusal is reported at the value's line in the file.
pub(super) struct CheckedValue<F>(pub F);

impl<'de, V, F: FnOnce(Value) -> std::result::Result<V, String>> DeserializeSeed<'de> for CheckedValue<F> {
    type Value = V;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> std::result::Result<V, D::Error> {
        self.0(Value::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

impl Serialize for Change {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().filter_map(|(setting, value)| Some((setting.name?, value))))
    }
}

impl<'de> Deserialize<'de> for Change {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Change {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a table of settings")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> std::result::Result<Self, M::Error> {
        while let Some(Ok(setting)) = map.next_key_seed(SettingName(&[]))? {
            self = self.and(setting, map.next_value_seed(CheckedValue(setting.normalised))?);
        }
        Ok(self)
    }
}
