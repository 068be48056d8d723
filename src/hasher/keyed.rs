//! The hasher for keys that come from outside.

use core::fmt;
use core::hash::{BuildHasher, Hasher};

use siphasher::sip::SipHasher13;

use super::secret::Secret;
use crate::sync::const_fn;

/// A hasher for keys that someone else picks: SipHash-1-3, under a secret that is set once.
///
/// Without the secret, nobody can prepare keys that collide. It is made in a `const`, and given its
/// secret at start-up:
///
/// ```
/// use floe::{Domain, HashMap, KeyedHashBuilder};
///
/// static DOMAIN: Domain = Domain::new(&std::alloc::System);
/// static FLOWS: HashMap<u32, u64, KeyedHashBuilder> =
///     HashMap::with_hasher(KeyedHashBuilder::new(), &DOMAIN);
///
/// # let read_hardware_generator = || { let mut it = [0; 16]; getrandom::fill(&mut it).unwrap(); it };
/// FLOWS.hasher().set_secret(read_hardware_generator())?;
/// FLOWS.insert(7, 1500, &DOMAIN.register()?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// With the `std` feature that call is optional: a hasher that has no secret when it is first used
/// or cloned takes one from the system, by way of `std::hash::RandomState`. That is not safe in a
/// signal handler, so set the secret, or call `build_hasher`, before one can use the map.
///
/// Each hasher has its own secret, and a clone has its original's. Without `std`, the clone of a
/// hasher that has none yet needs a `set_secret` of its own. `Debug` never shows the secret. The
/// algorithm may change between releases.
///
/// # Cost
/// A lookup takes 2.3 times as long as with the default hasher for `u64` keys (21 ns against 9), and
/// 2.5 times for 12-byte strings (35 against 14). Those are medians of 101 alternating rounds of hits
/// in a set of 1,000 keys, on one thread of a 2.8 GHz Xeon, from
/// `cargo run --release --features keyed --example keyed_hasher -- --time`.
///
/// # Panics
/// Without `std`, hashing panics until the secret is set, and so does a map's method that takes a
/// key. There is no weak secret to fall back on. Set it before you enable the interrupts that use
/// the map, or have their handlers ask [`has_secret`](Self::has_secret).
pub struct KeyedHashBuilder(Secret);

impl KeyedHashBuilder {
    const_fn! {
        /// A hasher with no secret yet. The same as `default`, for a `const`.
        #[must_use]
        pub fn new() -> Self {
            Self(Secret::new())
        }
    }

    /// Sets the secret, for good. Give it 16 unpredictable bytes, new at each boot. Wait-free.
    ///
    /// Calls may race or interrupt each other. Only the first succeeds, but each returns with the
    /// hasher ready, and its secret may then have parts of each.
    ///
    /// # Errors
    /// [`AllZero`](SecretError::AllZero) if every byte is zero, and nothing is set. Otherwise
    /// [`AlreadySet`](SecretError::AlreadySet) if this is not the first secret. No hash changes.
    ///
    /// ```
    /// use floe::{KeyedHashBuilder, SecretError};
    ///
    /// let (hasher, mut secret) = (KeyedHashBuilder::new(), [0; 16]);
    /// assert_eq!(hasher.set_secret(secret), Err(SecretError::AllZero));
    /// getrandom::fill(&mut secret).unwrap();
    /// assert_eq!(hasher.set_secret(secret), Ok(()));
    /// assert_eq!(hasher.set_secret(secret), Err(SecretError::AlreadySet));
    /// ```
    pub fn set_secret(&self, secret: [u8; 16]) -> Result<(), SecretError> {
        match u128::from_le_bytes(secret) {
            0 => Err(SecretError::AllZero),
            bits if self.0.offer(bits) => Ok(()),
            _ => Err(SecretError::AlreadySet),
        }
    }

    /// Whether the secret is set. Once true, it stays so. Wait-free.
    ///
    /// ```
    /// assert!(!floe::KeyedHashBuilder::new().has_secret());
    /// ```
    #[must_use]
    pub fn has_secret(&self) -> bool {
        self.0.get().is_some()
    }

    /// The secret, which is the system's if there was none and there is a system to ask.
    #[inline]
    fn secret(&self) -> Option<u128> {
        let secret = self.0.get();
        #[cfg(feature = "std")]
        let secret = secret.or_else(|| self.ask_the_system());
        secret
    }

    #[cfg(feature = "std")]
    #[cold]
    fn ask_the_system(&self) -> Option<u128> {
        // It does not show its keys, but its hashes are as hard to guess.
        let system = std::hash::RandomState::new();
        let [low, high] = [0u8, 1].map(|half| u128::from(system.hash_one(half)));
        self.0.offer(high << 64 | low);
        self.0.get()
    }
}

impl BuildHasher for KeyedHashBuilder {
    type Hasher = KeyedHasher;

    #[inline]
    fn build_hasher(&self) -> KeyedHasher {
        let Some(secret) = self.secret() else {
            panic!("a `KeyedHashBuilder` was used before its `set_secret`");
        };
        KeyedHasher(SipHasher13::new_with_keys(secret as u64, (secret >> 64) as u64))
    }
}

impl Default for KeyedHashBuilder {
    fn default() -> Self {
        Self::new()
    }
}

impl Clone for KeyedHashBuilder {
    fn clone(&self) -> Self {
        let clone = Self::new();
        if let Some(secret) = self.secret() {
            clone.0.offer(secret);
        }
        clone
    }
}

impl fmt::Debug for KeyedHashBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let has_secret = self.has_secret();
        f.debug_struct("KeyedHashBuilder").field("has_secret", &has_secret).finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for KeyedHashBuilder {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "KeyedHashBuilder {{ has_secret: {=bool}, .. }}", self.has_secret());
    }
}

/// What [`KeyedHashBuilder`] builds.
#[derive(Clone)]
pub struct KeyedHasher(SipHasher13);

opaque_hasher!(KeyedHasher);

/// Why [`KeyedHashBuilder::set_secret`] did not take a secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SecretError {
    /// The hasher has one already, and is ready for use.
    AlreadySet,
    /// Every byte was zero, as from a generator that is off or a buffer that was never filled.
    AllZero,
}

impl fmt::Display for SecretError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AlreadySet => "the hasher already has a secret",
            Self::AllZero => "the secret is all zeros",
        })
    }
}

impl core::error::Error for SecretError {}
