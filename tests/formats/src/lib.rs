//! Grammars as their users would write them, with no regard to how opg shares out the work.

mod config;
pub mod damage;
pub mod large;
mod log;
mod lua;
pub mod parts;
mod shapes;
mod sql;
pub mod uml;
mod verilog;

use fastrand::Rng;
use opg_runtime::{Error, Parser, SyntaxTree};

/// The outcome of a parse, whatever its type.
pub type Parsed<'i> = Result<Box<dyn Value + 'i>, Error>;

/// A grammar and a kind of input for it.
#[derive(Clone, Copy)]
pub struct Format {
    pub name: &'static str,
    /// An input of about this many bytes.
    pub text: fn(usize) -> String,
    pub parse: for<'i> fn(&Parser<()>, &'i str) -> Parsed<'i>,
    pub syntax_tree: for<'i> fn(&Parser<()>, &'i str) -> Result<SyntaxTree<'i>, Error>,
    /// If its values do not borrow.
    pub parse_reader: Option<ParseReader>,
}

type ParseReader = fn(&Parser<()>, &[u8]) -> Result<Box<dyn Value>, Error>;

/// What a parse gave, without its type.
pub trait Value {
    /// Equal for equal values, and most likely different for others.
    fn digest(&self) -> u64;
}

/// Hashes what `{:?}` prints.
pub struct Printed<T>(pub T);

impl<T: std::fmt::Debug> Value for Printed<T> {
    fn digest(&self) -> u64 {
        struct Hasher(u64);
        impl std::fmt::Write for Hasher {
            fn write_str(&mut self, text: &str) -> std::fmt::Result {
                self.0 =
                    text.bytes().fold(self.0, |hash, it| hash.wrapping_mul(31) ^ u64::from(it));
                Ok(())
            }
        }
        let mut hasher = Hasher(0);
        std::fmt::write(&mut hasher, format_args!("{:?}", self.0)).map_or(0, |()| hasher.0)
    }
}

macro_rules! format_of {
    ($name:literal, $grammar:ty, $text:expr) => {
        format_of!($name, $grammar, $text, $crate::Printed, None)
    };
    ($name:literal, $grammar:ty, $text:expr, streaming) => {
        format_of!(
            $name,
            $grammar,
            $text,
            $crate::Printed,
            Some(|parser, bytes| {
                Ok(Box::new($crate::Printed(parser.for_grammar::<$grammar>().parse_reader(bytes)?)))
            })
        )
    };
    ($name:literal, $grammar:ty, $text:expr, $value:expr, $parse_reader:expr) => {
        $crate::Format {
            name: $name,
            text: $text,
            parse: |parser, text| {
                Ok(Box::new($value(parser.for_grammar::<$grammar>().parse(text)?)))
            },
            syntax_tree: |parser, text| parser.for_grammar::<$grammar>().syntax_tree(text),
            parse_reader: $parse_reader,
        }
    };
}
use format_of;

/// First the shapes that are hard to share out, each by itself, and then real formats.
pub fn all() -> Vec<Format> {
    let real = [
        sql::LONG_INSERTS,
        sql::SHORT_INSERTS,
        log::KEPT,
        log::COUNTED,
        lua::DATA,
        lua::CALLS,
        verilog::NETLIST,
        config::SITES,
    ];
    shapes::ALL.into_iter().chain(real).collect()
}

/// `open`, then parts up to about `size` bytes, then `close`. A part is given its number.
fn filled(
    open: &str,
    size: usize,
    close: &str,
    mut part: impl FnMut(&mut Rng, usize) -> String,
) -> String {
    let (mut text, random) = (open.to_owned(), &mut Rng::with_seed(1));
    for number in 0.. {
        if text.len() >= size {
            break;
        }
        text += &part(random, number);
    }
    text + close
}

fn word(random: &mut Rng) -> String {
    let length = random.usize(4..10);
    "w".chars().chain(std::iter::repeat_with(|| random.lowercase())).take(length).collect()
}

/// Fewer than `most` parts, and at least one.
fn joined(
    random: &mut Rng,
    most: usize,
    separator: &str,
    mut part: impl FnMut(&mut Rng) -> String,
) -> String {
    let count = random.usize(1..most);
    (0..count).map(|_| part(random)).collect::<Vec<String>>().join(separator)
}
