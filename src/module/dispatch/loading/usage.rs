//! Turns a command's usage line, such as `key [NX|XX] <score member>...`, into arguments for `COMMAND DOCS`.
//!
//! `[]` is optional, `<>` only groups, `|` separates choices, `...` repeats, and a word in capitals is a token.

use crate::module::host::{ArgKind, CommandArg};
use std::ffi::{CString, c_char, c_int};
use std::iter::Peekable;
use std::str::SplitWhitespace;

/// Owns what the arguments point to.
#[derive(Default)]
pub struct Arguments {
    texts: Vec<CString>,
    arrays: Vec<Vec<CommandArg>>,
    keys: c_int,
}

type Words<'a> = Peekable<SplitWhitespace<'a>>;

/// The tokens that a key follows, such as the `STORE` of `[STORE destination]`.
pub fn tokens_before_keys(usage: &str) -> impl Iterator<Item = &str> {
    let words = || usage.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty());
    words().zip(words().skip(1)).filter(|&(word, next)| is_token(word) && is_key(next)).map(|(word, _)| word)
}

fn is_token(word: &str) -> bool {
    word.starts_with(char::is_uppercase)
}

fn is_key(word: &str) -> bool {
    matches!(word, "key" | "source" | "destination")
}

impl Arguments {
    pub fn text(&mut self, text: &str) -> *const c_char {
        self.texts.push_mut(CString::new(text).expect("the table has no zero bytes")).as_ptr()
    }

    fn array(&mut self, mut args: Vec<CommandArg>) -> *const CommandArg {
        args.push(CommandArg::END);
        self.arrays.push_mut(args).as_ptr()
    }

    pub fn parse(&mut self, usage: &str) -> *const CommandArg {
        let marks = ["[", "]", "<", ">", "|", "..."];
        let spaced =
            marks.iter().fold(usage.to_owned(), |text, mark| text.replace(mark, &format!(" {mark} ")));
        let args = self.sequence(&mut spaced.split_whitespace().peekable());
        self.array(args)
    }

    fn sequence(&mut self, words: &mut Words) -> Vec<CommandArg> {
        let mut args = Vec::new();
        while let Some(word) = words.next_if(|word| !["]", ">", "|"].contains(word)) {
            let mut arg = match word {
                "[" | "<" => {
                    let mut choices = Vec::new();
                    while choices.is_empty() || words.next() == Some("|") {
                        let parts = self.sequence(words);
                        choices.push(self.join(parts, ArgKind::Block));
                    }
                    self.join(choices, ArgKind::OneOf)
                }
                _ => self.word(word),
            };
            arg.flags |= if word == "[" { CommandArg::OPTIONAL } else { 0 };
            arg.flags |= words.next_if_eq(&"...").map_or(0, |_| CommandArg::MULTIPLE);
            args.push(arg);
        }
        args
    }

    fn join(&mut self, parts: Vec<CommandArg>, kind: ArgKind) -> CommandArg {
        match parts[..] {
            [only] => only,
            _ => CommandArg { name: parts[0].name, kind, children: self.array(parts), ..CommandArg::END },
        }
    }

    fn word(&mut self, word: &str) -> CommandArg {
        let mut arg = CommandArg { name: self.text(&word.to_lowercase()), ..CommandArg::END };
        arg.kind = match word {
            _ if is_token(word) => ArgKind::Token,
            _ if is_key(word) => ArgKind::Key,
            "score" | "expected" | "increment" | "weight" | "timeout" => ArgKind::Double,
            "longitude" | "latitude" | "radius" | "width" | "height" => ArgKind::Double,
            "member" | "min" | "max" | "start" | "stop" | "type" => ArgKind::String,
            "pattern" => ArgKind::Pattern,
            _ => ArgKind::Integer,
        };
        if arg.kind == ArgKind::Token {
            arg.token = self.text(word);
        } else if arg.kind == ArgKind::Key {
            arg.key_spec = self.keys;
            self.keys += 1;
        }
        arg
    }
}
