//! Structs that start with their own size, so that the header and the library may differ in age.

use crate::status::{FLOE_BAD_LENGTH, FLOE_OK, FLOE_UNSUPPORTED, Result, Status, required};

/// No struct will grow past this, so a larger `size` was never set.
const MAX_SIZE: usize = 1024;

/// A struct that later versions may add fields to, at its end.
///
/// # Safety
/// It is `repr(C)`, starts with `size: usize`, has no padding, and is valid when all zero.
pub(crate) unsafe trait Extensible: Sized {
    /// Its size in the first release. A struct that gains a field must pin this to the old size.
    const FIRST_SIZE: usize = size_of::<Self>();

    /// The `size` of the caller's struct.
    ///
    /// # Safety
    /// `theirs` is null, or points to a struct whose `size` is set.
    unsafe fn size_at(theirs: *const Self) -> Result<usize> {
        // SAFETY: the size comes first.
        let size = *unsafe { required(theirs.cast::<usize>()) }?;
        if (Self::FIRST_SIZE..=MAX_SIZE).contains(&size) { Ok(size) } else { Err(FLOE_BAD_LENGTH) }
    }

    /// Copies the caller's struct. Fields that it lacks are zero, and those that we lack must be.
    ///
    /// # Safety
    /// `theirs` is null, or readable for as many bytes as its `size` says.
    unsafe fn read(theirs: *const Self) -> Result<Self> {
        // SAFETY: only `size` bytes are read, and whole fields are copied over valid zeros.
        unsafe {
            let size = Self::size_at(theirs)?;
            let bytes = core::slice::from_raw_parts(theirs.cast::<u8>(), size);
            let (known, unknown) = bytes.split_at(size.min(size_of::<Self>()));
            if unknown.iter().any(|&byte| byte != 0) {
                return Err(FLOE_UNSUPPORTED);
            }
            let mut ours: Self = core::mem::zeroed();
            (&raw mut ours).cast::<u8>().copy_from_nonoverlapping(known.as_ptr(), known.len());
            Ok(ours)
        }
    }

    /// Fills the fields that both sides know, and sets `size` to the bytes that they take.
    ///
    /// # Safety
    /// `theirs` is null, or writable for as many bytes as its `size` says.
    unsafe fn write(self, theirs: *mut Self) -> Result<Status> {
        // SAFETY: no more is copied than either struct holds.
        unsafe {
            let size = Self::size_at(theirs)?.min(size_of::<Self>());
            theirs.cast::<u8>().copy_from_nonoverlapping((&raw const self).cast(), size);
            theirs.cast::<usize>().write(size);
        }
        Ok(FLOE_OK)
    }
}
