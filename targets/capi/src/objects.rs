//! Maps of the caller's objects, as boxed entries whose destructor is the caller's callback.

use core::ffi::{c_int, c_void};
use core::hash::{Hash, Hasher};
use core::ptr;

use floe::{Action, BoxedHashMap, Computed};
use portable_atomic::{AtomicBool, Ordering::Relaxed};

use crate::context::Context;
use crate::domain::Domain;
use crate::extensible::Extensible;
use crate::key::Seed;
use crate::map::{Map, MapOptions, enter};
use crate::status::{
    FLOE_ABSENT, FLOE_BAD_LENGTH, FLOE_NULL, FLOE_PRESENT, FLOE_WRONG_KIND, Result, Status,
};

/// What a map must know of the caller's objects.
///
/// A key is whatever lies at `key_offset` in an object: characters, a pointer, a struct. It must not
/// change while the object is the map's. Any thread may call these, several at once.
#[repr(C)]
pub struct ObjectType {
    /// `sizeof(floe_object_type)`.
    pub size: usize,
    /// The callbacks' first argument.
    pub user: *mut c_void,
    /// Where in an object its key is. With 0, an object is its own key.
    pub key_offset: usize,
    /// Gives equal keys one hash. floe mixes it further. Handlers that use the map call this.
    pub hash: Option<unsafe extern "C" fn(user: *mut c_void, key: *const c_void) -> u64>,
    /// Gives 0 for equal keys, as strcmp does. Handlers that use the map call this.
    pub compare: Option<
        unsafe extern "C" fn(user: *mut c_void, a: *const c_void, b: *const c_void) -> c_int,
    >,
    /// Optional. Takes back an object that has left the map, once no context can be using it. It
    /// runs where a deferred callback would, so `user` must last until the domain is freed.
    pub free: Option<unsafe extern "C" fn(user: *mut c_void, object: *mut c_void)>,
}

// SAFETY: six words, of which the pointers may be null.
unsafe impl Extensible for ObjectType {}

/// An [`ObjectType`] that has the callbacks it needs.
struct Callbacks {
    user: *mut c_void,
    key_offset: usize,
    hash: unsafe extern "C" fn(*mut c_void, *const c_void) -> u64,
    compare: unsafe extern "C" fn(*mut c_void, *const c_void, *const c_void) -> c_int,
    free: Option<unsafe extern "C" fn(*mut c_void, *mut c_void)>,
}

/// # Invariants
/// It is hashed or compared only in a call on the map that has these callbacks, and only while
/// `key` is that call's argument or lies in an object that has not been freed.
pub(crate) struct ObjectKey {
    pub(crate) key: *const c_void,
    callbacks: *const Callbacks,
}

impl Hash for ObjectKey {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        // SAFETY: the invariant.
        hasher.write_u64(unsafe { ((*self.callbacks).hash)((*self.callbacks).user, self.key) });
    }
}

impl PartialEq for ObjectKey {
    fn eq(&self, other: &Self) -> bool {
        // SAFETY: the invariant.
        unsafe { ((*self.callbacks).compare)((*self.callbacks).user, self.key, other.key) == 0 }
    }
}

impl Eq for ObjectKey {}

/// An object, with its own copy of what frees it: a removed one can outlast the map.
pub(crate) struct Held {
    pub(crate) object: *mut c_void,
    user: *mut c_void,
    free: Option<unsafe extern "C" fn(*mut c_void, *mut c_void)>,
    /// Set once the insert has succeeded, since floe also drops the values that it did not use.
    /// Relaxed: the inserter's next tick comes between the store and the drop.
    is_ours: AtomicBool,
}

impl Drop for Held {
    fn drop(&mut self) {
        if let (Some(free), true) = (self.free, *self.is_ours.get_mut()) {
            // SAFETY: the caller gave the map this object, and floe drops an entry once.
            unsafe { free(self.user, self.object) };
        }
    }
}

// SAFETY: `ObjectType` tells the caller that any thread may hash, compare and free its objects.
unsafe impl Send for ObjectKey {}
// SAFETY: as above.
unsafe impl Sync for ObjectKey {}
// SAFETY: as above.
unsafe impl Send for Held {}
// SAFETY: as above.
unsafe impl Sync for Held {}

pub(crate) type ObjectMap = BoxedHashMap<'static, ObjectKey, Held, Seed>;

pub(crate) struct Objects {
    pub(crate) map: ObjectMap,
    callbacks: Callbacks,
}

type Found = core::result::Result<Option<*mut c_void>, floe::Error>;

impl Objects {
    fn key(&self, key: *const c_void) -> ObjectKey {
        ObjectKey { key, callbacks: &self.callbacks }
    }

    /// Inserts `object`, over another with its key only if it `replaces`.
    fn insert(&self, object: *mut c_void, replaces: bool, cx: &floe::Context<'static>) -> Found {
        let Callbacks { user, free, key_offset, .. } = self.callbacks;
        let decide = |current: Option<&Held>| match current {
            // To replace an object with itself would free it.
            Some(held) if !replaces || held.object == object => Action::Keep,
            _ => Action::Put(Held { object, user, free, is_ours: false.into() }),
        };
        let key = self.key(object.wrapping_byte_add(key_offset));
        let (old, new) = match self.map.compute(key, decide, cx)? {
            Computed::Inserted(new) => (None, Some(new)),
            Computed::Replaced { old, new } => (Some(old), Some(new)),
            Computed::Unchanged(old) => (old, None),
            _ => (None, None),
        };
        new.inspect(|new| new.is_ours.store(true, Relaxed));
        Ok(old.map(|old| old.object))
    }
}

impl Map {
    fn objects(&self) -> Result<&Objects> {
        match &self.table {
            #[cfg(feature = "objects")]
            crate::table::Table::Objects(objects) => Ok(objects),
            _ => Err(FLOE_WRONG_KIND),
        }
    }
}

/// Checks the arguments, runs `operation`, and reports the object that it found.
///
/// # Safety
/// The contract.
#[inline]
unsafe fn at_object(
    map: *const Map,
    cx: *mut Context,
    subject: *const c_void,
    found: *mut *mut c_void,
    operation: impl FnOnce(&Objects, &floe::Context<'static>) -> Found,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        enter(map, cx, |map, cx| {
            if subject.is_null() {
                return Err(FLOE_NULL);
            }
            let object =
                operation(map.objects()?, cx).map_err(|error| map.domain.explain(error))?;
            if !found.is_null() {
                found.write(object.unwrap_or(ptr::null_mut()));
            }
            Ok(if object.is_some() { FLOE_PRESENT } else { FLOE_ABSENT })
        })
    }
}

/// Makes an empty map of the caller's objects. Call this from a thread.
///
/// `object_type` is copied, and `options->key_len` must be 0. The four `_object` functions take the
/// place of those that have a `key_len`, and the calls on a whole map work as ever.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_new_objects(
    domain: *mut Domain,
    options: *const MapOptions,
    object_type: *const ObjectType,
    map: *mut *mut Map,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        Map::create(domain, options, map, |key_len, parts| {
            let ObjectType { user, key_offset, hash, compare, free, .. } =
                ObjectType::read(object_type)?;
            let (hash, compare) = hash.zip(compare).ok_or(FLOE_NULL)?;
            if key_len != 0 {
                return Err(FLOE_BAD_LENGTH);
            }
            let objects = Objects {
                map: ObjectMap::with_sizing_and_hasher(parts.sizing, parts.seed, parts.domain),
                callbacks: Callbacks { user, key_offset, hash, compare, free },
            };
            core::cfg_select! {
                feature = "objects" => { Ok(crate::table::Table::Objects(objects)) }
                _ => { Err((core::mem::forget(objects), crate::status::FLOE_UNSUPPORTED).1) }
            }
        })
    }
}

/// Looks up the object that has a key. Wait-free.
///
/// This and the three writes below give FLOE_PRESENT and the object that had the key in `*found`, or
/// FLOE_ABSENT and NULL. `found` is optional. Whatever others remove meanwhile, that object is valid
/// until `cx` ticks, goes offline or ends its run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_get_object(
    map: *const Map,
    cx: *mut Context,
    key: *const c_void,
    found: *mut *mut c_void,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        at_object(map, cx, key, found, |objects, cx| {
            Ok(objects.map.get(&objects.key(key), cx).map(|held| held.object))
        })
    }
}

/// Gives the map an object. Another that had its key is removed, and freed later. Lock-free.
///
/// After an error the object is still the caller's. One that has left a map cannot be inserted again
/// until it has been passed to `free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_insert_object(
    map: *mut Map,
    cx: *mut Context,
    object: *mut c_void,
    found: *mut *mut c_void,
) -> Status {
    // SAFETY: the contract.
    unsafe { at_object(map, cx, object, found, |objects, cx| objects.insert(object, true, cx)) }
}

/// The same, unless the key is present. Only FLOE_ABSENT means that the map took the object.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_insert_object_if_absent(
    map: *mut Map,
    cx: *mut Context,
    object: *mut c_void,
    found: *mut *mut c_void,
) -> Status {
    // SAFETY: the contract.
    unsafe { at_object(map, cx, object, found, |objects, cx| objects.insert(object, false, cx)) }
}

/// Removes the object that has a key, which is freed after its grace period. Lock-free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_remove_object(
    map: *mut Map,
    cx: *mut Context,
    key: *const c_void,
    found: *mut *mut c_void,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        at_object(map, cx, key, found, |objects, cx| {
            Ok(objects.map.remove(&objects.key(key), cx)?.map(|held| held.object))
        })
    }
}
