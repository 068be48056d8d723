//! The traits of the standard collections. They cannot return an error, so they panic when there is
//! no memory, and exist only with `std`.

use core::hash::{BuildHasher, Hash};

use crate::buckets::Buckets;
use crate::map::{InsertError, Map};
use crate::reclaim::{Context, Domain, DomainCore, Error};
use crate::set::Set;
use crate::storage::{Outlives, Storage};

/// Items that `extend` adds between two ticks, unless their iterator says that it has more.
const BETWEEN_TICKS: usize = 1024;

#[track_caller]
fn or_panic<T>(result: Result<T, impl Into<Error>>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("floe: {}", error.into()),
    }
}

/// A context to read with. It takes memory only if no record is vacant.
#[track_caller]
fn reader<'d>(domain: &'d DomainCore<'d>) -> Context<'d> {
    or_panic(domain.visitor().map_or_else(|| domain.register(), Ok))
}

/// Passes all of `items` to `add`, in runs, with a context that ticks between them.
#[track_caller]
fn fill<K, V>(
    domain: &DomainCore<'_>,
    items: impl Iterator<Item = (K, V)>,
    add: impl Fn(&mut dyn Iterator<Item = (K, V)>, &Context<'_>) -> Result<(), InsertError<K, V>>,
) {
    let (mut items, mut cx) = (items.fuse().peekable(), or_panic(domain.register()));
    while items.peek().is_some() {
        let run = items.size_hint().0.max(BETWEEN_TICKS);
        if let Err(refused) = add(&mut items.by_ref().take(run), &cx) {
            // What this run has retired may be all that is lacking. If not, the retry says why.
            let _ = cx.flush();
            or_panic(add(&mut core::iter::once((refused.key, refused.value)), &cx));
        }
        cx.tick();
    }
}

/// An empty map in [`Domain::global`].
impl<K, V, S: Default, St: Outlives<'static, K, V>, B: Buckets> Default
    for Map<'_, K, V, S, St, B>
{
    fn default() -> Self {
        Self::with_hasher(S::default(), Domain::global())
    }
}

/// An empty set in [`Domain::global`].
impl<K, S: Default, St: Outlives<'static, K, ()>, B: Buckets> Default for Set<'_, K, S, St, B> {
    fn default() -> Self {
        Self { map: Map::default() }
    }
}

/// A map in [`Domain::global`]. Panics if there is no memory.
impl<K: Hash + Eq, V, S: BuildHasher + Default, St: Outlives<'static, K, V>, B: Buckets>
    FromIterator<(K, V)> for Map<'_, K, V, S, St, B>
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::default();
        map.extend(entries);
        map
    }
}

/// A set in [`Domain::global`]. Panics if there is no memory.
impl<K: Hash + Eq, S: BuildHasher + Default, St: Outlives<'static, K, ()>, B: Buckets>
    FromIterator<K> for Set<'_, K, S, St, B>
{
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let mut set = Self::default();
        set.extend(keys);
        set
    }
}

/// [`Map::try_extend`], with a context of its own. Panics if there is no memory.
impl<K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> Extend<(K, V)>
    for Map<'_, K, V, S, St, B>
{
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        fill(self.raw.domain(), entries.into_iter(), |run, cx| self.try_extend(run, cx));
    }
}

/// The same, with copies.
impl<'a, K: Hash + Eq + Copy, V: Copy, S: BuildHasher, St: Storage<K, V>, B: Buckets>
    Extend<(&'a K, &'a V)> for Map<'_, K, V, S, St, B>
{
    fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, entries: I) {
        self.extend(entries.into_iter().map(|(&key, &value)| (key, value)));
    }
}

/// [`Set::try_extend`], with a context of its own. Panics if there is no memory.
impl<K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Extend<K>
    for Set<'_, K, S, St, B>
{
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        fill(self.map.raw.domain(), keys.into_iter().map(|key| (key, ())), |run, cx| {
            self.try_extend(run.map(|(key, ())| key), cx)
        });
    }
}

/// The same, with copies.
impl<'a, K: Hash + Eq + Copy, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Extend<&'a K>
    for Set<'_, K, S, St, B>
{
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        self.extend(keys.into_iter().copied());
    }
}

/// [`Map::try_clone`], with a context of its own. Panics if there is no memory.
impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher + Clone, St: Storage<K, V>, B: Buckets> Clone
    for Map<'_, K, V, S, St, B>
{
    fn clone(&self) -> Self {
        or_panic(self.try_clone(&or_panic(self.raw.domain().register())))
    }
}

/// [`Set::try_clone`], with a context of its own. Panics if there is no memory.
impl<K: Hash + Eq + Clone, S: BuildHasher + Clone, St: Storage<K, ()>, B: Buckets> Clone
    for Set<'_, K, S, St, B>
{
    fn clone(&self) -> Self {
        Self { map: self.map.clone() }
    }
}

/// Whether both have the same entries. It is exact only while neither is being written. The maps
/// may be in different domains. Panics if there is no memory for a context.
impl<K: Hash + Eq, V: PartialEq, S: BuildHasher, St: Storage<K, V>, B: Buckets> PartialEq
    for Map<'_, K, V, S, St, B>
{
    fn eq(&self, other: &Self) -> bool {
        if self.len() != other.len() {
            return false;
        }
        let domains = [self.raw.domain(), other.raw.domain()];
        let ours = reader(domains[0]);
        let theirs = (!core::ptr::eq(domains[0], domains[1])).then(|| reader(domains[1]));
        let theirs = theirs.as_ref().unwrap_or(&ours);
        self.iter(&ours).all(|(key, value)| other.get(key, theirs) == Some(value))
    }
}

impl<K: Hash + Eq, V: Eq, S: BuildHasher, St: Storage<K, V>, B: Buckets> Eq
    for Map<'_, K, V, S, St, B>
{
}

/// Whether both have the same keys, on the same terms as maps.
impl<K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets> PartialEq
    for Set<'_, K, S, St, B>
{
    fn eq(&self, other: &Self) -> bool {
        self.map == other.map
    }
}

impl<K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Eq for Set<'_, K, S, St, B> {}
