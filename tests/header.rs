//! The committed header is the generated one, and stands alone in C and C++.

#[test]
fn the_committed_header_is_current() {
    let generated = include_str!(concat!(env!("OUT_DIR"), "/zset.h"));
    assert!(generated == include_str!("../include/zset.h"), "include/zset.h is stale: run `make header`");
}

#[test]
fn the_header_compiles_alone_as_c99_and_cpp11() {
    for (cpp, language, standard) in [(false, "c", "c99"), (true, "c++", "c++11")] {
        let mut build = cc::Build::new();
        build.target(env!("ZSET_TARGET")).host(env!("ZSET_TARGET")).opt_level(0).cargo_metadata(false);
        let mut compiler =
            build.cpp(cpp).std(standard).warnings_into_errors(true).get_compiler().to_command();
        let status = compiler.args(["-pedantic", "-fsyntax-only", "-x", language, "include/zset.h"]).status();
        assert!(status.unwrap().success(), "{standard}");
    }
}
