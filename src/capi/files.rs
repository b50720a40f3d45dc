//! Dump and restore on a `FILE` or a descriptor.

use super::boundary::pointers::{give_set, output, shared};
use super::boundary::status::{Result, guard, zset_status, zset_status::*};
use super::options::{read_options, zset_options};
use super::zset;
use crate::Error;
use crate::internal::AnySet;
use crate::internal::methods::*;
use libc::FILE;
use std::ffi::c_int;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;

fn set_errno(number: c_int) {
    #[cfg(target_os = "linux")]
    use libc::__errno_location as location;
    #[cfg(any(target_vendor = "apple", target_os = "freebsd"))]
    use libc::__error as location;
    // SAFETY: each thread has its own.
    unsafe { *location() = number }
}

/// Leaves the reason for ZSET_ERR_IO in `errno`, which an allocator may have changed since the failure.
fn status_of((error, cause): (Error, Option<io::Error>)) -> zset_status {
    if let Error::Io(_) = error {
        let number = cause.and_then(|cause| cause.raw_os_error());
        set_errno(number.filter(|&number| number != 0).unwrap_or(libc::EIO));
    }
    error.into()
}

/// An open `FILE`.
struct Stream(*mut FILE);

impl Stream {
    /// # Safety
    /// The file is NULL, or stays open.
    unsafe fn new(file: *mut FILE) -> Result<Self> {
        if file.is_null() { Err(ZSET_ERR_NULL) } else { Ok(Self(file)) }
    }
}

/// stdio can fail without setting `errno`, so each of these clears that first.
impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        set_errno(0);
        // SAFETY: the file is open, and the pointer and length are those of a slice.
        if unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), self.0) } == bytes.len() {
            return Ok(bytes.len());
        }
        // After a signal, stdio may have dropped bytes that it had taken, so this must not be tried again.
        let error = io::Error::last_os_error();
        Err(if error.kind() == ErrorKind::Interrupted { ErrorKind::Other.into() } else { error })
    }

    fn flush(&mut self) -> io::Result<()> {
        set_errno(0);
        // SAFETY: the file is open.
        if unsafe { libc::fflush(self.0) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}

impl Read for Stream {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        set_errno(0);
        // SAFETY: the file is open, and the pointer and length are those of a slice.
        unsafe {
            let count = libc::fread(bytes.as_mut_ptr().cast(), 1, bytes.len(), self.0);
            let error = io::Error::last_os_error();
            if error.kind() == ErrorKind::Interrupted {
                libc::clearerr(self.0);
            }
            if count > 0 || libc::feof(self.0) != 0 { Ok(count) } else { Err(error) }
        }
    }
}

/// # Safety
/// Nothing closes the descriptor meanwhile.
unsafe fn borrow(fd: c_int) -> Result<ManuallyDrop<File>> {
    if fd < 0 {
        set_errno(libc::EBADF);
        return Err(ZSET_ERR_IO);
    }
    // SAFETY: the caller's promise, and the file is never dropped.
    Ok(ManuallyDrop::new(unsafe { File::from_raw_fd(fd) }))
}

/// # Safety
/// The header's contract.
unsafe fn restore(reader: impl Read, options: *const zset_options, out: *mut *mut zset) -> Result {
    // SAFETY: the caller's promise.
    let (options, out) = unsafe { (read_options(options)?, output(out)?) };
    give_set(AnySet::read_with_cause(reader, &options).map_err(status_of)?, out)
}

/// Saves the set, with its score type and deadlines but not its options, and flushes the file. The format is portable
/// and checksummed, and every later release reads it. O(n), and needs no memory.
///
/// Fails with ZSET_ERR_IO, and `errno` then says why. Part of the dump may have been written. A signal that interrupts
/// a write is such a failure (EIO), and a closed pipe raises SIGPIPE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_dump_file(set: *const zset, file: *mut FILE) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { shared(set)?.0.write_with_cause(Stream::new(file)?).map_err(status_of) })
}

/// Makes a set from one dump, and leaves the file just past it. `options` may be NULL. Free `*out` with zset_free.
/// O(n), with memory in proportion to the bytes read. It goes on after a signal.
///
/// Fails with ZSET_ERR_CORRUPT, ZSET_ERR_VERSION, ZSET_ERR_INVALID or ZSET_ERR_NO_MEMORY, or with ZSET_ERR_IO, and
/// `errno` then says why.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_restore_file(
    file: *mut FILE,
    options: *const zset_options,
    out: *mut *mut zset,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { restore(Stream::new(file)?, options, out) })
}

/// Like zset_dump_file, to a descriptor that blocks. It goes on after a signal, and does not call fsync.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_dump_fd(set: *const zset, fd: c_int) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { shared(set)?.0.write_with_cause(&*borrow(fd)?).map_err(status_of) })
}

/// Like zset_restore_file, from a descriptor that blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_restore_fd(
    fd: c_int,
    options: *const zset_options,
    out: *mut *mut zset,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { restore(&*borrow(fd)?, options, out) })
}
