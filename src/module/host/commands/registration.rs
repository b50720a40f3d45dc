//! Creating a command, and telling the server about its keys, its ACL categories and its docs.

use crate::module::host::functions::{Handler, api};
use crate::module::host::layouts::{ArgKind, CommandArg, CommandInfo, INFO_VERSION, RawKeySpec};
use crate::module::host::{Ctx, OK, RawCommand, Str, arguments};
use std::ffi::{CString, c_char, c_int};
use std::ptr;

/// What the server runs when a client sends a command. The server gives a command no data of its own, so each command
/// needs its own type.
pub trait RunCommand {
    /// The first argument is the command's name.
    fn run(ctx: &Ctx, args: &[&Str]);
}

/// A [`RunCommand`] as a function that the server can call.
#[derive(Clone, Copy)]
pub struct CommandCallback(Handler);

impl CommandCallback {
    pub const fn of<C: RunCommand>() -> Self {
        /// # Safety
        /// `argv` has `argc` strings.
        unsafe extern "C" fn callback<C: RunCommand>(ctx: &Ctx, argv: *const &Str, argc: c_int) -> c_int {
            // SAFETY: the caller's promise.
            C::run(ctx, unsafe { arguments(argv, argc) });
            OK
        }
        Self(callback::<C>)
    }
}

/// The server's flags for what a command does to a key, under the names that `COMMAND INFO` shows.
pub mod key_access {
    pub type Access = u64;
    pub const RO: Access = 1;
    pub const RW: Access = 1 << 1;
    pub const OW: Access = 1 << 2;
    pub const ACCESS: Access = 1 << 4;
    pub const UPDATE: Access = 1 << 5;
    pub const INSERT: Access = 1 << 6;
    pub const DELETE: Access = 1 << 7;
    /// The argument only decides the slot.
    pub const NOT_A_KEY: Access = 1 << 8;
}

/// Where the server finds some of a command's keys. The command's name is at index 0.
#[derive(Clone, Copy)]
pub enum KeySpec<'a> {
    At(usize),
    AllFrom(usize),
    /// Every argument between the name and the last one.
    AllButLast,
    /// The number of keys is at this index, and the keys follow it.
    CountedAt(usize),
    /// One key, after the first `keyword` that is at index `from` or later.
    AfterKeyword {
        keyword: &'a str,
        from: usize,
    },
}

/// An argument as `COMMAND DOCS` shows it.
pub struct Argument {
    pub name: String,
    pub kind: ArgKind,
    /// The word that a client sends, if the argument is a token.
    pub token: Option<String>,
    /// The index of its key spec, if the argument is a key.
    pub key_spec: Option<usize>,
    pub is_optional: bool,
    pub repeats: bool,
    /// The parts of a block, or the choices.
    pub children: Vec<Argument>,
}

impl Argument {
    /// An argument that must be given exactly once.
    pub fn new(name: String, kind: ArgKind) -> Self {
        Self { name, kind, token: None, key_spec: None, is_optional: false, repeats: false, children: vec![] }
    }
}

/// What `COMMAND INFO` and `COMMAND DOCS` say of a command. No text in it has a zero byte.
#[derive(Default)]
pub struct Description<'a> {
    pub summary: &'a str,
    pub complexity: Option<&'a str>,
    /// The number of arguments with the name. If it is negative, there are at least that many.
    pub arity: i32,
    /// Whether equal data can give different replies.
    pub has_varying_reply: bool,
    pub keys: &'a [(KeySpec<'a>, key_access::Access)],
    pub arguments: Option<&'a [Argument]>,
}

/// A command that has just been created.
pub struct NewCommand<'a>(&'a RawCommand);

impl Ctx {
    /// `flags` are the server's words, such as `write deny-oom`. Gives `None` if the server refuses one of them, the
    /// name is taken, or the module is not loading.
    pub fn create_command(
        &self,
        name: &str,
        flags: &str,
        callback: CommandCallback,
    ) -> Option<NewCommand<'_>> {
        let (name, flags) = (CString::new(name).ok()?, CString::new(flags).ok()?);
        let (name, flags) = (name.as_c_str().into(), flags.as_c_str().into());
        if (api().CreateCommand)(self, name, callback.0, flags, 0, 0, 0) != OK {
            return None;
        }
        (api().GetCommand)(self, name).map(NewCommand)
    }

    /// Whether the server calls a command only to ask where its keys are. It asks those with the flag `getkeys-api`.
    #[inline]
    pub fn asks_for_key_positions(&self) -> bool {
        (api().IsKeysPositionRequest)(self) != 0
    }

    /// Answers that question for one key.
    pub fn report_key_position(&self, index: usize, access: key_access::Access) {
        (api().KeyAtPosWithFlags)(self, index as c_int, access as c_int);
    }
}

impl NewCommand<'_> {
    /// Gives `None` if the server refuses one. Redis 7.0 has no categories for a module's commands, and ignores this.
    pub fn set_acl_categories(&self, categories: &str) -> Option<()> {
        let Some(set_categories) = api().SetCommandACLCategories else { return Some(()) };
        let categories = CString::new(categories).ok()?;
        (set_categories(self.0, categories.as_c_str().into()) == OK).then_some(())
    }

    /// Gives `None` if the server finds a mistake in the description.
    pub fn describe(&self, description: &Description) -> Option<()> {
        let mut storage = Storage::default();
        let mut key_specs: Vec<_> =
            description.keys.iter().map(|&(spec, access)| storage.key_spec(spec, access)).collect();
        key_specs.push(RawKeySpec::END);
        let info = CommandInfo {
            version: &INFO_VERSION,
            summary: storage.text(description.summary),
            complexity: description.complexity.map_or(ptr::null(), |text| storage.text(text)),
            since: c"0.1.0".as_ptr(),
            history: ptr::null(),
            tips: if description.has_varying_reply {
                c"nondeterministic_output".as_ptr()
            } else {
                ptr::null()
            },
            arity: description.arity,
            key_specs: key_specs.as_ptr(),
            args: description.arguments.map_or(ptr::null(), |arguments| storage.arguments(arguments)),
        };
        // SAFETY: all that `info` points to is alive, and its arrays end with an empty element.
        (unsafe { (api().SetCommandInfo)(self.0, &info) } == OK).then_some(())
    }
}

/// Owns the strings and arrays that the server's structs point to, until the server has copied them.
#[derive(Default)]
struct Storage {
    texts: Vec<CString>,
    arrays: Vec<Vec<CommandArg>>,
}

impl Storage {
    fn text(&mut self, text: &str) -> *const c_char {
        self.texts.push_mut(CString::new(text).expect("a description has no zero bytes")).as_ptr()
    }

    fn key_spec(&mut self, spec: KeySpec, access: key_access::Access) -> RawKeySpec {
        match spec {
            KeySpec::At(index) => RawKeySpec::range(access, index, 0),
            KeySpec::AllFrom(index) => RawKeySpec::range(access, index, -1),
            KeySpec::AllButLast => RawKeySpec::range(access, 1, -2),
            KeySpec::CountedAt(index) => RawKeySpec::counted(access, index),
            KeySpec::AfterKeyword { keyword, from } => {
                RawKeySpec::after_keyword(access, self.text(keyword), from)
            }
        }
    }

    fn arguments(&mut self, arguments: &[Argument]) -> *const CommandArg {
        let mut array: Vec<_> = arguments.iter().map(|argument| self.argument(argument)).collect();
        array.push(CommandArg::END);
        self.arrays.push_mut(array).as_ptr()
    }

    fn argument(&mut self, argument: &Argument) -> CommandArg {
        let optional = if argument.is_optional { CommandArg::OPTIONAL } else { 0 };
        let multiple = if argument.repeats { CommandArg::MULTIPLE } else { 0 };
        CommandArg {
            name: self.text(&argument.name),
            kind: argument.kind,
            key_spec: argument.key_spec.map_or(-1, |index| index as c_int),
            token: argument.token.as_ref().map_or(ptr::null(), |token| self.text(token)),
            flags: optional | multiple,
            children: if argument.children.is_empty() {
                ptr::null()
            } else {
                self.arguments(&argument.children)
            },
            ..CommandArg::END
        }
    }
}
