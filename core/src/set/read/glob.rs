//! Redis's glob patterns: `*`, `?`, `[abc]`, `[^a-z]` and `\` as an escape.
//!
//! Only the latest `*` is ever retried, since an earlier one could match nothing that it cannot. So matching
//! takes O(pattern × text) time and no stack.

/// Whether the pattern matches the whole text.
pub fn matches(pattern: &[u8], text: &[u8]) -> bool {
    if text.is_empty() {
        // In Redis, longer runs of stars do not match the empty string.
        return matches!(pattern, b"" | b"*");
    }
    let (mut pattern, mut text) = (pattern, text);
    let mut retry: Option<(&[u8], &[u8])> = None;
    while let [byte, after @ ..] = text {
        if let [b'*', rest @ ..] = pattern {
            if rest.is_empty() {
                return true;
            }
            pattern = rest;
            retry = Some((rest, after));
        } else if let Some(rest) = match_one(pattern, *byte) {
            (pattern, text) = (rest, after);
        } else if let Some(again) = retry {
            (pattern, text) = again;
            retry = Some((pattern, text.get(1..).unwrap_or_default()));
        } else {
            return false;
        }
    }
    pattern.iter().all(|&byte| byte == b'*')
}

/// The rest of the pattern, if its first element matches `byte`.
fn match_one(pattern: &[u8], byte: u8) -> Option<&[u8]> {
    let (hit, rest) = match pattern {
        [] => return None,
        [b'?', rest @ ..] => (true, rest),
        [b'[', b'^', class @ ..] => {
            let (hit, rest) = match_class(class, byte);
            (!hit, rest)
        }
        [b'[', class @ ..] => match_class(class, byte),
        [b'\\', literal, rest @ ..] | [literal, rest @ ..] => (*literal == byte, rest),
    };
    hit.then_some(rest)
}

/// A class without its `]` runs to the end of the pattern.
fn match_class(mut class: &[u8], byte: u8) -> (bool, &[u8]) {
    let mut hit = false;
    loop {
        let (from, to, rest) = match *class {
            [] => return (hit, class),
            [b']', ref rest @ ..] => return (hit, rest),
            [b'\\', one, ref rest @ ..] => (one, one, rest),
            [from, b'-', to, ref rest @ ..] => (from, to, rest),
            [one, ref rest @ ..] => (one, one, rest),
        };
        // Redis on x86-64 compares a range's bytes as signed.
        let (from, to) = (from as i8, to as i8);
        hit |= (from.min(to)..=from.max(to)).contains(&(byte as i8));
        class = rest;
    }
}
