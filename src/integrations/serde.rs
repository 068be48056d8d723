//! serde, in the plain map and sequence forms.

use core::fmt;
use core::hash::{BuildHasher, Hash};

use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::ser::{self, Serialize, SerializeMap, SerializeSeq, Serializer};

use crate::buckets::Buckets;
use crate::map::{InsertError, Map};
use crate::reclaim::{Context, Error};
use crate::set::Set;
use crate::storage::Storage;

impl<'d, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> Map<'d, K, V, S, St, B> {
    /// Calls `begin` with the length to declare, then `each` with every entry.
    fn write_out<Z: Serializer, Body>(
        &self,
        serializer: Z,
        begin: impl FnOnce(Z, Option<usize>) -> Result<Body, Z::Error>,
        each: impl Fn(&mut Body, &K, &V) -> Result<(), Z::Error>,
    ) -> Result<Body, Z::Error> {
        let domain = self.raw.domain();
        let cx =
            domain.visitor().map_or_else(|| domain.register(), Ok).map_err(ser::Error::custom)?;
        let declared = (!serializer.is_human_readable()).then(|| self.iter(&cx).count());
        let mut body = begin(serializer, declared)?;
        let mut written = 0;
        for (key, value) in self.iter(&cx) {
            each(&mut body, key, value)?;
            written += 1;
        }
        if declared.is_some_and(|declared| declared != written) {
            return Err(ser::Error::custom("the map changed size while it was serialized"));
        }
        Ok(body)
    }

    /// A seed that reads a serialized map into this one, and so into this map's domain. Lock-free.
    ///
    /// It ticks `cx` as it goes, and ignores the length that the input declares. If the input is
    /// bad or the heap is full, that is the deserializer's error, and the entries read so far stay.
    ///
    /// ```
    /// use serde::de::{DeserializeSeed, value::{Error, MapDeserializer}};
    ///
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let mut cx = domain.register()?;
    /// let map = floe::HashMap::<u8, char>::new(&domain);
    /// let input = MapDeserializer::<_, Error>::new([(1u8, 'a')].into_iter());
    /// map.loader(&mut cx).deserialize(input)?;
    /// assert_eq!(map.get(&1, &cx), Some(&'a'));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn loader<'a, 'de>(
        &'a self,
        cx: &'a mut Context<'_>,
    ) -> impl DeserializeSeed<'de, Value = ()>
    where
        K: Deserialize<'de>,
        V: Deserialize<'de>,
    {
        self.raw.enter(cx);
        Loader { target: self, cx }
    }
}

impl<'d, K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Set<'d, K, S, St, B> {
    /// A seed that reads a serialized sequence into this set, as [`Map::loader`] does. Lock-free.
    ///
    /// ```
    /// use serde::de::{DeserializeSeed, value::{Error, SeqDeserializer}};
    ///
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let mut cx = domain.register()?;
    /// let set = floe::HashSet::<u8>::new(&domain);
    /// set.loader(&mut cx).deserialize(SeqDeserializer::<_, Error>::new(0..3u8))?;
    /// assert_eq!(set.len(), 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn loader<'a, 'de>(
        &'a self,
        cx: &'a mut Context<'_>,
    ) -> impl DeserializeSeed<'de, Value = ()>
    where
        K: Deserialize<'de>,
    {
        self.map.raw.enter(cx);
        Loader { target: self, cx }
    }
}

/// Writes the entries as [`Map::iter`] yields them. Not for handlers.
///
/// A format that is not human-readable is told the length first, and it is an error if other
/// contexts change that length meanwhile.
impl<K, V, S, St, B> Serialize for Map<'_, K, V, S, St, B>
where
    K: Hash + Eq + Serialize,
    V: Serialize,
    S: BuildHasher,
    St: Storage<K, V>,
    B: Buckets,
{
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.write_out(serializer, Z::serialize_map, |map, k, v| map.serialize_entry(k, v))?.end()
    }
}

/// Writes the keys as a sequence, on the same terms as a map.
impl<K: Hash + Eq + Serialize, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Serialize
    for Set<'_, K, S, St, B>
{
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.map
            .write_out(serializer, Z::serialize_seq, |seq, k, ()| seq.serialize_element(k))?
            .end()
    }
}

struct Loader<'a, 'd, T> {
    target: &'a T,
    cx: &'a mut Context<'d>,
}

impl<T> Loader<'_, '_, T> {
    fn stored<K, V, E: de::Error>(
        &mut self,
        result: Result<(), InsertError<K, V>>,
    ) -> Result<(), E> {
        self.cx.tick();
        result.map_err(|failure| E::custom(Error::from(failure)))
    }
}

impl<'de, K, V, S, St, B> Visitor<'de> for Loader<'_, '_, Map<'_, K, V, S, St, B>>
where
    K: Hash + Eq + Deserialize<'de>,
    V: Deserialize<'de>,
    S: BuildHasher,
    St: Storage<K, V>,
    B: Buckets,
{
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut input: A) -> Result<(), A::Error> {
        while let Some((key, value)) = input.next_entry()? {
            self.stored(self.target.insert(key, value, self.cx).map(drop))?;
        }
        Ok(())
    }
}

impl<'de, K, S, St, B> Visitor<'de> for Loader<'_, '_, Set<'_, K, S, St, B>>
where
    K: Hash + Eq + Deserialize<'de>,
    S: BuildHasher,
    St: Storage<K, ()>,
    B: Buckets,
{
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut input: A) -> Result<(), A::Error> {
        while let Some(key) = input.next_element()? {
            self.stored(self.target.insert(key, self.cx).map(drop))?;
        }
        Ok(())
    }
}

impl<'de, K, V, S, St: Storage<K, V>, B: Buckets> DeserializeSeed<'de>
    for Loader<'_, '_, Map<'_, K, V, S, St, B>>
where
    Self: Visitor<'de, Value = ()>,
{
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de, K, S, St: Storage<K, ()>, B: Buckets> DeserializeSeed<'de>
    for Loader<'_, '_, Set<'_, K, S, St, B>>
where
    Self: Visitor<'de, Value = ()>,
{
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}
