//! A shared library that depends on libzset, but uses none of it in this build.

#[unsafe(no_mangle)]
extern "C" fn unrelated() {}
