//! Dump and restore on a `FILE` or a descriptor.

use super::dump::{zset_dump, zset_restore};
use super::options::zset_options;
use super::status::{zset_status, zset_status::*};
use super::zset;
use libc::FILE;
use std::ffi::{c_int, c_void};
use std::io::{Error, ErrorKind};

fn was_interrupted() -> bool {
    Error::last_os_error().kind() == ErrorKind::Interrupted
}

/// Saves the set, with its score type and deadlines but not its options, and flushes the file. The format is portable
/// and checksummed, and every later release reads it. O(n), and needs no memory.
///
/// Fails with ZSET_ERR_IO, and `errno` then says why. Part of the dump may have been written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_dump_file(set: *const zset, file: *mut FILE) -> zset_status {
    unsafe extern "C" fn write(file: *mut c_void, bytes: *const c_void, len: usize) -> c_int {
        // SAFETY: the context is the file, and there are that many bytes.
        c_int::from(unsafe { libc::fwrite(bytes, 1, len, file.cast()) } != len)
    }
    if file.is_null() {
        return ZSET_ERR_NULL;
    }
    // SAFETY: the header's contract.
    unsafe {
        match zset_dump(set, Some(write), file.cast()) {
            ZSET_OK if libc::fflush(file) != 0 => ZSET_ERR_IO,
            status => status,
        }
    }
}

/// Makes a set from one dump, and leaves the file just past it. `options` may be NULL. Free `*out` with zset_free.
/// O(n), with memory in proportion to the bytes read.
///
/// Fails with ZSET_ERR_CORRUPT, ZSET_ERR_VERSION, ZSET_ERR_INVALID or ZSET_ERR_NO_MEMORY, or with ZSET_ERR_IO, and
/// `errno` then says why.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_restore_file(
    file: *mut FILE,
    options: *const zset_options,
    out: *mut *mut zset,
) -> zset_status {
    unsafe extern "C" fn read(file: *mut c_void, bytes: *mut c_void, len: usize) -> isize {
        loop {
            // SAFETY: the context is the file, and there is room for that many bytes.
            let (count, is_at_end) =
                unsafe { (libc::fread(bytes, 1, len, file.cast()), libc::feof(file.cast()) != 0) };
            if count > 0 || is_at_end {
                return count as isize;
            } else if !was_interrupted() {
                return -1;
            }
        }
    }
    if file.is_null() {
        return ZSET_ERR_NULL;
    }
    // SAFETY: the header's contract.
    unsafe { zset_restore(Some(read), file.cast(), options, out) }
}

/// Like zset_dump_file, to a descriptor that blocks. It does not call fsync.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_dump_fd(set: *const zset, mut fd: c_int) -> zset_status {
    unsafe extern "C" fn write(fd: *mut c_void, bytes: *const c_void, len: usize) -> c_int {
        let mut done = 0;
        while done < len {
            // SAFETY: the context points to the descriptor, and the rest of the bytes are there.
            match unsafe { libc::write(*fd.cast(), bytes.byte_add(done), len - done) } {
                count @ 1.. => done += count as usize,
                -1 if was_interrupted() => {}
                _ => return -1,
            }
        }
        0
    }
    // SAFETY: the header's contract.
    unsafe { zset_dump(set, Some(write), (&raw mut fd).cast()) }
}

/// Like zset_restore_file, from a descriptor that blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_restore_fd(
    mut fd: c_int,
    options: *const zset_options,
    out: *mut *mut zset,
) -> zset_status {
    unsafe extern "C" fn read(fd: *mut c_void, bytes: *mut c_void, len: usize) -> isize {
        loop {
            // SAFETY: the context points to the descriptor, and there is room for that many bytes.
            let count = unsafe { libc::read(*fd.cast(), bytes, len) };
            if count >= 0 || !was_interrupted() {
                return count;
            }
        }
    }
    // SAFETY: the header's contract.
    unsafe { zset_restore(Some(read), (&raw mut fd).cast(), options, out) }
}
