//! What is declared of a setting. Its flag, its checks, its place in sweeps and lessons, its tooltip and its row in the
//! reference all follow from that. The declarations are in `settings.rs`, and in `input/reading_settings.rs` for images.

use std::marker::PhantomData;
use std::ops::RangeInclusive;

use fibrolens_engine::spelling::FromText;
use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::Value;

use super::Scenario;
use super::homogenisation::Method;

/// The heading that a setting stands under, in the help and in the reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
pub enum Group {
    #[strum(serialize = "Reading an image")]
    Reading,
    Tissue,
    Volumes,
    Meshes,
    Homogenisation,
    Cells,
    Regions,
    Stimulus,
    Run,
    Electrograms,
    Display,
}

/// A kind of work that has no use for some settings. A plain run has a use for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CommandKind {
    Inspect,
    Homogenise,
    /// The simulation of one cell.
    Cell,
    Compare,
    FolderReport,
}

/// What a setting of a generated pattern acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PatternTarget {
    /// The last pattern, which is added if there is none.
    LastOrNew,
    /// The last pattern. One is added only to a blank canvas: on a user's mask the setting is more likely a mistake.
    Last,
    /// The last nozzle. One is added only to a blank canvas.
    Nozzle,
}

/// A flag of the command line.
#[derive(Clone, Copy, Debug)]
pub struct Flag {
    /// The flag's long name, without its dashes.
    pub long: &'static str,
    /// What stands for the value in the help. It is empty for a switch, and ends in "…" for a list with commas.
    pub value_name: &'static str,
    /// Whether the flag may be repeated, with each use adding one more item, such as a probe.
    pub repeats: bool,
    /// Whether the short help (`-h`) lists the flag.
    pub is_common: bool,
}

/// The type of a setting's value.
pub trait SettingValue: FromText + Serialize + DeserializeOwned + 'static {}

impl<V: FromText + Serialize + DeserializeOwned + 'static> SettingValue for V {}

type Setter<T> = Box<dyn Fn(&mut T, &Value) + Send + Sync>;
type Getter<T> = Box<dyn Fn(&mut T) -> Vec<Option<Value>> + Send + Sync>;

/// One setting of a `T`. Its values are held as TOML, whatever their type.
pub struct Setting<T: 'static = Scenario> {
    /// A few words, for a label or an axis.
    pub title: &'static str,
    /// Sentences that a student would understand, with no flag in them, since the window shows them too.
    pub help: &'static str,
    pub group: Group,
    /// Its dotted key in a scenario file, where N stands for a table's number. A shorthand for other settings has none.
    pub key: Option<&'static str>,
    /// Its short name in a lesson's button and in a sweep, if it has one.
    pub name: Option<&'static str>,
    pub flag: Option<Flag>,
    /// The range that every number in the value must lie in.
    pub range: Option<RangeInclusive<f64>>,
    /// The name and the help text of each possible value, if the setting is a choice among a few.
    pub choices: Vec<(String, String)>,
    /// The default as the help describes it, for a setting whose default no value expresses.
    pub default_in_words: Option<&'static str>,
    /// The homogenisation method that giving this setting implies, unless a method is named too.
    pub selects: Option<Method>,
    pub pattern_target: Option<PatternTarget>,
    /// The kinds of command that use this setting, if they differ from those of its group.
    used_by: Option<&'static [CommandKind]>,
    /// Gives the reason why this setting has no effect on a given `T`, or None if it has an effect.
    pub why_idle: fn(&T) -> Option<&'static str>,
    /// Parses the text that is typed after the setting's flag.
    pub from_text: fn(&str) -> Result<Value, String>,
    /// Refuses a value of the wrong type, and spells any other in the usual way.
    pub normalised: fn(Value) -> Result<Value, String>,
    set: Setter<T>,
    get: Getter<T>,
}

impl<T> Setting<T> {
    /// Writes a value of this setting into `target`. The value must have come from `from_text` or `normalised`.
    pub fn set(&self, target: &mut T, value: &Value) {
        (self.set)(target, value);
    }

    /// The setting's value in each table that has it, or None where it is left out. `target` is not changed: it is `mut`
    /// only because one accessor serves for reading and for writing.
    pub fn values(&self, target: &mut T) -> Vec<Option<Value>> {
        (self.get)(target)
    }

    /// The default, as text for the help. `usual` is a target that has every table, each at its defaults.
    pub fn default_text(&self, usual: &mut T) -> Option<String> {
        self.default_in_words.map(String::from).or_else(|| self.values(usual).pop()?.as_ref().map(as_typed))
    }

    /// The setting's unit, read from the suffix of its key. It is empty if the key has no such suffix.
    pub fn unit(&self) -> &'static str {
        const UNITS: [(&str, &str); 10] = [
            ("_mm2_per_ms", "mm²/ms"),
            ("_mv_per_ms", "mV/ms"),
            ("_mmol_per_l", "mM"),
            ("_percent", "%"),
            ("_deg", "°"),
            ("_um", "µm"),
            ("_mm", "mm"),
            ("_ms", "ms"),
            ("_hz", "Hz"),
            ("_px", "px"),
        ];
        let key = self.key.unwrap_or_default();
        UNITS.into_iter().find(|(ending, _)| key.ends_with(ending)).map_or("", |(_, unit)| unit)
    }

    /// Its range, or all numbers if it has none.
    pub fn bounds(&self) -> RangeInclusive<f64> {
        self.range.clone().unwrap_or(f64::MIN..=f64::MAX)
    }

    pub fn is_used_by(&self, work: CommandKind) -> bool {
        use CommandKind::*;
        let of_group: &[CommandKind] = match self.group {
            Group::Reading => &[Inspect, Homogenise, Compare, FolderReport],
            Group::Volumes | Group::Meshes => &[Homogenise, Compare],
            Group::Tissue | Group::Regions => &[Homogenise, Compare, FolderReport],
            Group::Homogenisation | Group::Electrograms => &[FolderReport],
            Group::Cells => &[Cell, Compare, FolderReport],
            Group::Run => &[Compare, FolderReport],
            Group::Stimulus => &[Compare],
            Group::Display => &[Homogenise],
        };
        self.used_by.unwrap_or(of_group).contains(&work)
    }
}

impl<T> PartialEq for Setting<T> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl<T> std::fmt::Debug for Setting<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name.or(self.key).unwrap_or(self.title))
    }
}

/// A setting while it is being declared, when the type `V` of its value is still known.
pub struct Declaration<T: 'static, V> {
    pub setting: Setting<T>,
    value: PhantomData<V>,
}

/// A value as it would be typed after a flag.
pub fn as_typed(value: &Value) -> String {
    match value {
        Value::String(word) => word.clone(),
        Value::Float(number) => number.to_string(),
        Value::Array(items) => items.iter().map(as_typed).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

fn to_value(value: impl Serialize) -> Result<Value, String> {
    Value::try_from(value).map_err(|error| error.to_string())
}

/// Declares a setting that has no field of its own in a file, and acts on other settings through `set`.
pub fn shorthand<T, V: SettingValue>(set: fn(&mut T, V)) -> Declaration<T, V> {
    let setting = Setting {
        title: "",
        help: "",
        group: Group::Tissue,
        key: None,
        name: None,
        flag: None,
        range: None,
        choices: V::choices(),
        default_in_words: None,
        selects: None,
        pattern_target: None,
        used_by: None,
        why_idle: |_| None,
        from_text: |text| to_value(V::from_text(text)?),
        normalised: |value| to_value(value.try_into::<V>().map_err(|error| error.message().to_owned())?),
        set: Box::new(|_, _| {}),
        get: Box::new(|_| Vec::new()),
    };
    Declaration { setting, value: PhantomData }.set_by(set)
}

/// Declares a field of every table in a list, or of a table that may be absent. A flag sets the field of the last table.
pub fn field_of_each<T, V: SettingValue>(
    key: &'static str,
    fields: impl Fn(&mut T) -> Vec<&mut V> + Copy + Send + Sync + 'static,
) -> Declaration<T, V> {
    let mut declaration = shorthand(|_, _| {}).set_by(move |target, value| {
        if let Some(last) = fields(target).pop() {
            *last = value;
        }
    });
    declaration.setting.key = Some(key);
    declaration.setting.get = Box::new(move |target| fields(target).iter().map(|value| to_value(value).ok()).collect());
    declaration
}

pub fn field<T, V: SettingValue>(key: &'static str, field: fn(&mut T) -> &mut V) -> Declaration<T, V> {
    field_of_each(key, move |target| vec![field(target)])
}

impl<T, V: SettingValue> Declaration<T, V> {
    fn with(mut self, change: impl FnOnce(&mut Setting<T>)) -> Self {
        change(&mut self.setting);
        self
    }

    pub fn about(self, title: &'static str, help: &'static str) -> Self {
        self.with(|setting| (setting.title, setting.help) = (title, help))
    }

    /// Replaces the function that writes the value, for a setting that changes more than its own field.
    pub fn set_by(self, set: impl Fn(&mut T, V) + Send + Sync + 'static) -> Self {
        let typed = |value: &Value| value.clone().try_into().expect("a value is normalised before it is kept");
        self.with(|setting| setting.set = Box::new(move |target, value| set(target, typed(value))))
    }

    pub fn flag(self, long: &'static str, value_name: &'static str) -> Self {
        self.with(|setting| setting.flag = Some(Flag { long, value_name, repeats: false, is_common: false }))
    }

    /// Lets the flag be repeated. Call it after [`Self::flag`].
    pub fn repeats(self) -> Self {
        self.with(|setting| setting.flag = setting.flag.map(|flag| Flag { repeats: true, ..flag }))
    }

    /// Lists the flag in the short help. Call it after [`Self::flag`].
    pub fn common(self) -> Self {
        self.with(|setting| setting.flag = setting.flag.map(|flag| Flag { is_common: true, ..flag }))
    }

    pub fn named(self, name: &'static str) -> Self {
        self.with(|setting| setting.name = Some(name))
    }

    pub fn range(self, range: RangeInclusive<f64>) -> Self {
        self.with(|setting| setting.range = Some(range))
    }

    pub fn by_default(self, words: &'static str) -> Self {
        self.with(|setting| setting.default_in_words = Some(words))
    }

    pub fn selects(self, method: Method) -> Self {
        self.with(|setting| setting.selects = Some(method))
    }

    pub fn acts_on(self, target: PatternTarget) -> Self {
        self.with(|setting| setting.pattern_target = Some(target))
    }

    pub fn used_by(self, work: &'static [CommandKind]) -> Self {
        self.with(|setting| setting.used_by = Some(work))
    }

    pub fn idle(self, why: fn(&T) -> Option<&'static str>) -> Self {
        self.with(|setting| setting.why_idle = why)
    }
}

/// Makes a static of each declaration, and a static `ALL` that lists them in order.
macro_rules! declare_settings {
    ($target:ty; $($group:ident { $($name:ident = $declaration:expr;)* })*) => {
        $($(pub static $name: std::sync::LazyLock<Setting<$target>> = std::sync::LazyLock::new(|| {
            let mut setting = $declaration.setting;
            setting.group = Group::$group;
            setting
        });)*)*

        pub static ALL: std::sync::LazyLock<Vec<&Setting<$target>>> = std::sync::LazyLock::new(|| vec![$($(&*$name),*),*]);
    };
}
pub(crate) use declare_settings;
