//! The `serde` feature.

use serde_test::{Configure, Token, assert_de_tokens_error, assert_tokens};
use zset_core::{AddFlags, Options, Score, TypedSet, ZSet};

#[test]
fn json_has_the_type_the_entries_and_the_deadlines() {
    let mut set = ZSet::from([(&b"ada"[..], 31.5), (b"\xff\0", f64::INFINITY)]);
    set.expire(b"ada", 7, AddFlags::NONE).unwrap();
    let json = r#"{"scores":"float","entries":[["ada",31.5],[[255,0],"inf"]],"deadlines":[["ada",7]]}"#;
    assert_eq!(serde_json::to_string(&set).unwrap(), json);
    assert_eq!(serde_json::from_str::<ZSet>(json).unwrap(), set);
}

#[test]
fn exact_integers_and_the_order_of_ties_come_back() {
    for name in ["int#-float#seq", "int#float#-seq"] {
        let mut set = TypedSet::<(i64, f64)>::with_type(name.parse().unwrap(), &Options::new()).unwrap();
        set.extend([
            ("b", (i64::MAX, 0.1)),
            ("c", (i64::MAX, 0.1)),
            ("a", (i64::MAX, 0.1)),
            ("z", (i64::MIN, -2.0)),
        ]);
        let json = serde_json::to_string(&set).unwrap();
        assert_eq!(serde_json::from_str::<TypedSet<(i64, f64)>>(&json).unwrap(), set);
        assert_eq!(serde_json::from_str::<TypedSet<Score>>(&json).unwrap().score_type().to_string(), name);
    }
}

#[test]
fn wrong_json_is_an_error_that_names_the_fault() {
    for (scores, rest, message) in [
        ("int", r#""entries":[]"#, "types do not match"),
        ("double", r#""entries":[]"#, "invalid score type"),
        ("float", r#""entries":[["a",1],["a",2]]"#, "comes twice"),
        ("float", r#""entries":[["a",[1,2,3,4,5,6,7,8,9]]]"#, "types do not match"),
        ("float", r#""entries":[["a","nan"]]"#, "not a number"),
        ("float", r#""entries":[],"deadlines":[["a",1]]"#, "is no member"),
        ("float", r#""entries":[["a",1]],"deadlines":[["a",1],["a",2]]"#, "two deadlines"),
    ] {
        let error = serde_json::from_str::<ZSet>(&format!(r#"{{"scores":"{scores}",{rest}}}"#)).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn a_binary_format_gets_a_dump() {
    let (set, mut dump) = (ZSet::from([("ada", 31.5)]), Vec::new());
    set.dump(&mut dump).unwrap();
    let dump: &[u8] = dump.leak();
    assert_tokens(&set.compact(), &[Token::Bytes(dump)]);
    assert_de_tokens_error::<serde_test::Compact<ZSet>>(
        &[Token::Bytes(&dump[..9])],
        "stored data is damaged or truncated",
    );
}
