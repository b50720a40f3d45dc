//! Functions from shared libraries, and from the host.

use std::ffi::{CString, c_void};

pub struct Library(*mut c_void);

impl Library {
    /// The library whose path is in the variable `ZSET_BENCH_<name>`.
    pub fn named(name: &str) -> Self {
        let path =
            std::env::var(format!("ZSET_BENCH_{}", name.to_uppercase())).expect("the library's path is set");
        let c_path = CString::new(&*path).expect("a path");
        // SAFETY: it is one of the libraries that `make bench` builds.
        let handle = unsafe { libc::dlopen(c_path.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL) };
        assert!(!handle.is_null(), "cannot load {path}");
        Self(handle)
    }

    pub fn host() -> Self {
        Self(libc::RTLD_DEFAULT)
    }

    /// # Safety
    /// `F` is the type of a pointer to that function.
    pub unsafe fn function<F>(&self, name: &str) -> F {
        let c_name = CString::new(name).expect("a name");
        // SAFETY: the handle is open, and the caller vouches for the type.
        unsafe {
            let address = libc::dlsym(self.0, c_name.as_ptr());
            assert!(!address.is_null(), "{name} is not exported");
            std::mem::transmute_copy(&address)
        }
    }
}
