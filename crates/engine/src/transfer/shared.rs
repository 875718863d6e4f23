//! Values behind an `Arc`, for `#[serde(with)]`. Each is sent once, and later messages name it by a number.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// What one end of a connection knows of the shared values that have crossed it.
#[derive(Default)]
pub struct SharedValues {
    /// The values that the other end holds for this one, by their address here.
    sent: HashMap<usize, SentValue>,
    sent_count: u64,
    /// The values that this end holds for the other, by their number. Each is an `Arc` of its own type.
    received: HashMap<u64, Box<dyn Any + Send>>,
    number_of_received: HashMap<usize, u64>,
    /// Whether a received value is sent back by its number, which needs the other end to keep it until the answer has come.
    pub returns_by_number: bool,
}

struct SentValue {
    number: u64,
    /// It holds a `Weak`, which also keeps the address from being used again.
    is_in_use: Box<dyn Fn() -> bool + Send>,
    /// The same `Weak`, to find the value again when it is returned.
    weak: Box<dyn Any + Send>,
}

#[derive(Serialize, Deserialize)]
enum Mention<T> {
    /// The value itself, to be kept under a number.
    First(u64, T),
    Again(u64),
    /// A value that came from the end that reads this.
    Returned(u64),
}

thread_local!(static IN_USE: RefCell<Option<SharedValues>> = const { RefCell::new(None) });

pub(super) fn is_transferring() -> bool {
    IN_USE.with_borrow(Option::is_some)
}

fn address<T: ?Sized>(value: &Arc<T>) -> usize {
    Arc::as_ptr(value).addr()
}

impl SharedValues {
    /// Lets `transfer` write or read one message of this connection.
    pub fn during<T>(&mut self, transfer: impl FnOnce() -> T) -> T {
        IN_USE.set(Some(std::mem::take(self)));
        let outcome = transfer();
        *self = IN_USE.take().unwrap_or_default();
        outcome
    }

    /// Forgets the sent values that are no longer in use, and returns their numbers for the other end to [`Self::release`].
    pub fn take_unused(&mut self) -> Vec<u64> {
        self.sent.extract_if(|_, sent| !(sent.is_in_use)()).map(|(_, sent)| sent.number).collect()
    }

    pub fn release(&mut self, numbers: &[u64]) {
        numbers.iter().for_each(|number| _ = self.received.remove(number));
        self.number_of_received.retain(|_, number| self.received.contains_key(number));
    }

    /// Forgets every value that was sent. The other end must [`Self::forget_received`] at the same message.
    pub fn forget_sent(&mut self) {
        self.sent.clear();
    }

    pub fn forget_received(&mut self) {
        self.received.clear();
        self.number_of_received.clear();
    }

    fn mention<'a, T: ?Sized + Send + Sync + 'static>(&mut self, value: &'a Arc<T>) -> Mention<&'a T> {
        if let Some(&number) = self.number_of_received.get(&address(value)).filter(|_| self.returns_by_number) {
            return Mention::Returned(number);
        }
        if let Some(sent) = self.sent.get(&address(value)) {
            return Mention::Again(sent.number);
        }
        self.sent_count += 1;
        let (number, weak) = (self.sent_count, Arc::downgrade(value));
        let sent =
            SentValue { number, weak: Box::new(weak.clone()), is_in_use: Box::new(move || weak.strong_count() > 0) };
        self.sent.insert(address(value), sent);
        Mention::First(number, value)
    }

    fn resolve<T: ?Sized + Send + Sync + 'static>(&mut self, mention: Mention<Arc<T>>) -> Option<Arc<T>> {
        match mention {
            Mention::First(number, value) => {
                self.number_of_received.insert(address(&value), number);
                self.received.insert(number, Box::new(value.clone()));
                Some(value)
            }
            Mention::Again(number) => self.received.get(&number)?.downcast_ref().cloned(),
            Mention::Returned(number) => {
                let sent = self.sent.values().find(|sent| sent.number == number)?;
                sent.weak.downcast_ref::<std::sync::Weak<T>>()?.upgrade()
            }
        }
    }
}

pub fn serialize<T: ?Sized + Serialize + Send + Sync + 'static, S: Serializer>(
    value: &Arc<T>,
    to: S,
) -> Result<S::Ok, S::Error> {
    let mention = IN_USE.with_borrow_mut(|values| values.as_mut().map(|values| values.mention(value)));
    mention.unwrap_or(Mention::First(0, value)).serialize(to)
}

pub fn deserialize<'de, T: ?Sized + Send + Sync + 'static, D: Deserializer<'de>>(from: D) -> Result<Arc<T>, D::Error>
where
    Arc<T>: Deserialize<'de>,
{
    let mention = Mention::deserialize(from)?;
    let value =
        IN_USE.with_borrow_mut(|values| values.as_mut().unwrap_or(&mut SharedValues::default()).resolve(mention));
    value.ok_or_else(|| D::Error::custom("it names a value that has not been sent"))
}

/// Shared data that counts as equal only if it is the very same, which is quick to tell. It is transferred once.
#[derive(Serialize, Deserialize)]
#[serde(bound(
    serialize = "T: Serialize + Send + Sync + 'static",
    deserialize = "T: Send + Sync + 'static, Arc<T>: Deserialize<'de>"
))]
pub struct ByIdentity<T: ?Sized>(#[serde(with = "self")] pub Arc<T>);

impl<T: ?Sized> Clone for ByIdentity<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> PartialEq for ByIdentity<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// The same for a value that may be missing.
pub mod optional {
    use super::*;

    pub fn serialize<T, S: Serializer>(value: &Option<Arc<T>>, to: S) -> Result<S::Ok, S::Error>
    where
        T: ?Sized + Serialize + Send + Sync + 'static,
    {
        value.clone().map(ByIdentity).serialize(to)
    }

    pub fn deserialize<'de, T: ?Sized + Send + Sync + 'static, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Arc<T>>, D::Error>
    where
        Arc<T>: Deserialize<'de>,
    {
        Ok(Option::deserialize(from)?.map(|ByIdentity(value)| value))
    }
}
