//! Turns a command's usage line, such as `key [NX|XX] <score member>...`, into arguments for `COMMAND DOCS`.
//!
//! `[]` is optional, `<>` only groups, `|` separates choices, `...` repeats, and a word in capitals is a token.

use crate::module::host::{ArgKind, Argument};
use std::iter::Peekable;
use std::str::SplitWhitespace;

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

pub fn parse(usage: &str) -> Vec<Argument> {
    let marks = ["[", "]", "<", ">", "|", "..."];
    let spaced = marks.iter().fold(usage.to_owned(), |text, mark| text.replace(mark, &format!(" {mark} ")));
    Parser { words: spaced.split_whitespace().peekable(), keys_seen: 0 }.sequence()
}

struct Parser<'a> {
    words: Peekable<SplitWhitespace<'a>>,
    keys_seen: usize,
}

impl Parser<'_> {
    /// Reads arguments up to the end of a group or a choice, and leaves the mark that ends it.
    fn sequence(&mut self) -> Vec<Argument> {
        let mut arguments = Vec::new();
        while let Some(word) = self.words.next_if(|word| !["]", ">", "|"].contains(word)) {
            let mut argument = if word == "[" || word == "<" { self.group() } else { self.single(word) };
            argument.is_optional |= word == "[";
            argument.repeats |= self.words.next_if_eq(&"...").is_some();
            arguments.push(argument);
        }
        arguments
    }

    /// Reads the choices of a group, and the mark that closes it.
    fn group(&mut self) -> Argument {
        let mut choices = vec![join(self.sequence(), ArgKind::Block)];
        while self.words.next() == Some("|") {
            choices.push(join(self.sequence(), ArgKind::Block));
        }
        join(choices, ArgKind::OneOf)
    }

    fn single(&mut self, word: &str) -> Argument {
        let kind = match word {
            _ if is_token(word) => ArgKind::Token,
            _ if is_key(word) => ArgKind::Key,
            "score" | "expected" | "increment" | "weight" | "timeout" => ArgKind::Double,
            "longitude" | "latitude" | "radius" | "width" | "height" => ArgKind::Double,
            "member" | "min" | "max" | "start" | "stop" | "type" => ArgKind::String,
            "pattern" => ArgKind::Pattern,
            _ => ArgKind::Integer,
        };
        let mut argument = Argument::new(word.to_lowercase(), kind);
        if kind == ArgKind::Token {
            argument.token = Some(word.to_owned());
        } else if kind == ArgKind::Key {
            argument.key_spec = Some(self.keys_seen);
            self.keys_seen += 1;
        }
        argument
    }
}

/// Makes one argument of several, which is named after the first. A single one needs no wrapping.
fn join(mut parts: Vec<Argument>, kind: ArgKind) -> Argument {
    if parts.len() == 1 {
        return parts.remove(0);
    }
    let name = parts[0].name.clone();
    Argument { children: parts, ..Argument::new(name, kind) }
}
