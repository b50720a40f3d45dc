//! Options and allocators.

use super::boundary::pointers::shared;
use super::boundary::status::{Result, guard, zset_status, zset_status::*};
use crate::internal::methods::*;
use crate::{Allocator, Encoding, Options};
use std::ffi::c_void;
use std::mem::{MaybeUninit, offset_of};

/// One sorted allocation, for small sets.
pub const ZSET_ENCODING_PACKED: u32 = 0;
/// A counted B+ tree of compressed leaves, with a hash index.
pub const ZSET_ENCODING_BTREE: u32 = 1;
/// A skiplist with spans, with a hash index.
pub const ZSET_ENCODING_SKIPLIST: u32 = 2;

/// Keeps a large set of text from learning a dictionary and compressing its members with it.
pub const ZSET_OPTION_NO_COMPRESSION: u64 = 1;

/// Where a set, a list or a cursor gets all its memory. Both functions NULL means malloc and free.
///
/// They are called on the threads that change or free it, or that make a new set from it. They must stay valid until
/// everything made with them is freed.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct zset_allocator {
    /// Returns `size` bytes aligned to 8, or NULL. `size` is never 0.
    pub allocate: Option<unsafe extern "C" fn(context: *mut c_void, size: usize) -> *mut c_void>,
    /// Takes back a block, which is never NULL, with the size that was asked for.
    pub release: Option<unsafe extern "C" fn(context: *mut c_void, block: *mut c_void, size: usize)>,
    pub context: *mut c_void,
}

/// What can be chosen when a set is made. Start from zset_options_init, then change fields.
#[repr(C)]
pub struct zset_options {
    /// Set by zset_options_init. It lets later releases add fields.
    pub struct_size: usize,
    /// The most members of a packed set, up to 16384. 0 turns packing off. Default 128.
    pub packed_max_entries: usize,
    /// The longest member of a packed set. Default 64.
    pub packed_max_member: usize,
    /// If not 0, makes zset_random repeatable. It has no bearing on the hash secret.
    pub seed: u64,
    pub allocator: zset_allocator,
    /// ZSET_ENCODING_BTREE, the default, or ZSET_ENCODING_SKIPLIST.
    pub large_encoding: u32,
    /// Must be 0.
    pub reserved: u32,
    /// 0, the default, or ZSET_OPTION_NO_COMPRESSION.
    pub flags: u64,
}

/// The sizes that the struct has had. Each is the start of the next, and a field that a program's struct lacks is 0.
const SIZES: [usize; 2] = [offset_of!(zset_options, flags), size_of::<zset_options>()];

pub(super) fn encoding_number(encoding: Encoding) -> u32 {
    match encoding {
        Encoding::Packed => ZSET_ENCODING_PACKED,
        Encoding::BTree => ZSET_ENCODING_BTREE,
        Encoding::Skiplist => ZSET_ENCODING_SKIPLIST,
        _ => unreachable!("the core has an encoding that C has no number for"),
    }
}

impl zset_allocator {
    /// # Safety
    /// The functions behave as the header asks.
    pub(super) unsafe fn read(self) -> Result<Allocator> {
        match (self.allocate, self.release) {
            (Some(allocate), Some(release)) => {
                // SAFETY: the header asks what `from_raw` does.
                Ok(unsafe { Allocator::from_raw(allocate, release, self.context) })
            }
            (None, None) => Ok(Allocator::default()),
            _ => Err(ZSET_ERR_NULL),
        }
    }
}

/// # Safety
/// `options` is NULL, for the defaults, or valid for the size in its first field.
pub(super) unsafe fn read_options(options: *const zset_options) -> Result<Options> {
    // SAFETY: every version of the struct starts with its size.
    let Ok(&size) = (unsafe { shared(options.cast::<usize>()) }) else { return Ok(Options::new()) };
    if !SIZES.contains(&size) {
        return Err(ZSET_ERR_INVALID);
    }
    let mut given = MaybeUninit::<zset_options>::zeroed();
    // SAFETY: the caller's struct has that many bytes, and ours has no fewer. Zeros are valid in every field.
    let given = unsafe {
        given.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(options.cast(), size);
        given.assume_init()
    };
    // SAFETY: the allocator is bound by the header's contract.
    let allocator = unsafe { given.allocator.read()? };
    if given.flags & !ZSET_OPTION_NO_COMPRESSION != 0 {
        return Err(ZSET_ERR_UNKNOWN_FLAGS);
    }
    let large = [Encoding::BTree, Encoding::Skiplist]
        .into_iter()
        .find(|&e| encoding_number(e) == given.large_encoding);
    let options = Options::new()
        .packed_max_entries(given.packed_max_entries)
        .packed_max_member(given.packed_max_member)
        .large_encoding(large.filter(|_| given.reserved == 0).ok_or(ZSET_ERR_INVALID)?)
        .compress_text(given.flags & ZSET_OPTION_NO_COMPRESSION == 0)
        .allocator(allocator);
    Ok(if given.seed == 0 { options } else { options.seed(given.seed) })
}

/// Fills in the defaults. Pass `sizeof(zset_options)` as `size`.
///
/// Fails with ZSET_ERR_INVALID if the size is not that of this release or an earlier one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_options_init(options: *mut zset_options, size: usize) -> zset_status {
    guard(|| {
        if !SIZES.contains(&size) {
            return Err(ZSET_ERR_INVALID);
        }
        if options.is_null() {
            return Err(ZSET_ERR_NULL);
        }
        let (packed_max_entries, packed_max_member, large_encoding) = Options::new().encodings();
        let defaults = zset_options {
            struct_size: size,
            packed_max_entries,
            packed_max_member,
            seed: 0,
            allocator: zset_allocator { allocate: None, release: None, context: std::ptr::null_mut() },
            large_encoding: encoding_number(large_encoding),
            reserved: 0,
            flags: 0,
        };
        // SAFETY: by the header's contract, the caller's struct has that many bytes. Ours has no fewer.
        unsafe { options.cast::<u8>().copy_from_nonoverlapping((&raw const defaults).cast(), size) };
        Ok(())
    })
}
