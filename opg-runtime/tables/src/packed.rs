//! Typed rows in byte strings.

use std::borrow::Cow;
use std::marker::PhantomData;

use crate::class::ByteClass;

/// A value that takes a fixed number of bytes.
pub trait Packed: Copy {
    const SIZE: usize;
    fn read(bytes: &[u8]) -> Self;
    fn write(self, bytes: &mut Vec<u8>);
}

/// Declares structs of packed fields that are packed in turn.
macro_rules! rows {
    ($($(#[$about:meta])* pub struct $name:ident { $($(#[$on_field:meta])* pub $field:ident: $of:ty,)* })*) => {$(
        $(#[$about])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub struct $name { $($(#[$on_field])* pub $field: $of,)* }

        impl $crate::packed::Packed for $name {
            const SIZE: usize = 0 $(+ <$of as $crate::packed::Packed>::SIZE)*;

            #[inline(always)]
            fn read(mut bytes: &[u8]) -> Self {
                Self { $($field: $crate::packed::take(&mut bytes),)* }
            }

            fn write(self, bytes: &mut Vec<u8>) {
                $($crate::packed::Packed::write(self.$field, bytes);)*
            }
        }
    )*};
}

/// Declares a struct of tables that can be written out as a [`Constant`].
macro_rules! tables {
    ($(#[$about:meta])* pub struct $name:ident { $($(#[$on_field:meta])* pub $field:ident: $of:ty,)* }) => {
        $(#[$about])*
        #[derive(Debug, Default)]
        pub struct $name { $($(#[$on_field])* pub $field: $of,)* }

        impl<'a> From<&'a $name> for $crate::packed::Constant<'a> {
            fn from(tables: &'a $name) -> Self {
                Self::Struct(stringify!($name), vec![$((stringify!($field), (&tables.$field).into()),)*])
            }
        }
    };
}

pub(crate) use {rows, tables};

#[inline(always)]
pub(crate) fn take<T: Packed>(bytes: &mut &[u8]) -> T {
    let (first, rest) = bytes.split_at(T::SIZE);
    *bytes = rest;
    T::read(first)
}

/// Packs a type as another, given the two conversions.
macro_rules! pack_as {
    ($name:ty, $as:ty, $from:expr, $into:expr) => {
        impl $crate::packed::Packed for $name {
            const SIZE: usize = <$as as $crate::packed::Packed>::SIZE;

            #[inline(always)]
            fn read(bytes: &[u8]) -> Self {
                $from(<$as as $crate::packed::Packed>::read(bytes))
            }

            fn write(self, bytes: &mut Vec<u8>) {
                <$as as $crate::packed::Packed>::write($into(self), bytes);
            }
        }
    };
}

pub(crate) use pack_as;

impl<const N: usize> Packed for [u8; N] {
    const SIZE: usize = N;

    #[inline(always)]
    fn read(bytes: &[u8]) -> Self {
        bytes.first_chunk().copied().unwrap_or([0; N])
    }

    fn write(self, bytes: &mut Vec<u8>) {
        bytes.extend(self);
    }
}

pack_as!(u8, [u8; 1], u8::from_le_bytes, u8::to_le_bytes);
pack_as!(u16, [u8; 2], u16::from_le_bytes, u16::to_le_bytes);
pack_as!(u32, [u8; 4], u32::from_le_bytes, u32::to_le_bytes);
pack_as!(u64, [u8; 8], u64::from_le_bytes, u64::to_le_bytes);
pack_as!(bool, u8, |byte| byte != 0, u8::from);

#[derive(Debug, PartialEq)]
pub struct Table<T>(Cow<'static, [u8]>, PhantomData<T>);

/// Some rows of a table.
#[derive(Clone, Copy)]
pub struct Rows<'a, T>(&'a [u8], PhantomData<T>);

/// A table in which each entry is any number of rows.
#[derive(Debug, PartialEq)]
pub struct Ragged<T> {
    /// Where each entry starts, and then where the last ends.
    pub bounds: Table<u32>,
    pub rows: Table<T>,
}

impl<T: Packed> Table<T> {
    pub const fn new(bytes: &'static [u8]) -> Self {
        Self(Cow::Borrowed(bytes), PhantomData)
    }

    #[inline(always)]
    pub fn get(&self, index: impl Into<usize>) -> T {
        let start = index.into() * T::SIZE;
        T::read(&self.0[start..start + T::SIZE])
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.0.len() / T::SIZE
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = T> {
        Rows(&self.0, PhantomData).iter()
    }
}

impl<T: Packed> Ragged<T> {
    #[inline]
    pub fn get(&self, index: impl Into<usize>) -> Rows<'_, T> {
        let index = index.into();
        let [start, end] = [index, index + 1].map(|it| self.bounds.get(it) as usize * T::SIZE);
        Rows(&self.rows.0[start..end], PhantomData)
    }
}

impl Ragged<u8> {
    pub fn text(&self, index: impl Into<usize>) -> &str {
        str::from_utf8(self.get(index).0).unwrap_or_default()
    }
}

impl<'a, T: Packed> Rows<'a, T> {
    pub const NONE: Self = Self(&[], PhantomData);

    #[inline(always)]
    pub fn iter(
        self,
    ) -> impl DoubleEndedIterator<Item = T> + ExactSizeIterator + Clone + use<'a, T> {
        self.0.chunks_exact(T::SIZE).map(T::read)
    }

    pub fn contains(self, row: T) -> bool
    where
        T: PartialEq,
    {
        self.iter().any(|it| it == row)
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Cow::default(), PhantomData)
    }
}

impl<T> Default for Ragged<T> {
    fn default() -> Self {
        Self { bounds: Table::default(), rows: Table::default() }
    }
}

impl<T: Packed> FromIterator<T> for Table<T> {
    fn from_iter<I: IntoIterator<Item = T>>(rows: I) -> Self {
        let mut bytes = Vec::new();
        rows.into_iter().for_each(|row| row.write(&mut bytes));
        Self(bytes.into(), PhantomData)
    }
}

impl<T: Packed, Entry: IntoIterator<Item = T>> FromIterator<Entry> for Ragged<T> {
    fn from_iter<I: IntoIterator<Item = Entry>>(entries: I) -> Self {
        let (mut bounds, mut rows) = (vec![0], Vec::new());
        for entry in entries {
            rows.extend(entry);
            bounds.push(rows.len() as u32);
        }
        Self { bounds: Table::from_iter(bounds), rows: Table::from_iter(rows) }
    }
}

/// Tables as the macro has to spell them.
pub enum Constant<'a> {
    Number(u16),
    Flag(bool),
    Table(&'a [u8]),
    /// [`LexerTables::classes`](crate::LexerTables::classes).
    Classes,
    /// [`LexerTables::until`](crate::LexerTables::until).
    Until,
    Optional(Option<Box<Self>>),
    Reference(Box<Self>),
    Struct(&'static str, Vec<(&'static str, Self)>),
}

impl<'a, T> From<&'a Option<T>> for Constant<'a>
where
    &'a T: Into<Self>,
{
    fn from(tables: &'a Option<T>) -> Self {
        Self::Optional(tables.as_ref().map(|it| Box::new(it.into())))
    }
}

impl From<&u16> for Constant<'_> {
    fn from(number: &u16) -> Self {
        Self::Number(*number)
    }
}

impl From<&bool> for Constant<'_> {
    fn from(flag: &bool) -> Self {
        Self::Flag(*flag)
    }
}

impl<'a, T> From<&'a Table<T>> for Constant<'a> {
    fn from(table: &'a Table<T>) -> Self {
        Self::Table(&table.0)
    }
}

impl<'a, T> From<&'a Ragged<T>> for Constant<'a> {
    fn from(Ragged { bounds, rows }: &'a Ragged<T>) -> Self {
        Self::Struct("Ragged", vec![("bounds", bounds.into()), ("rows", rows.into())])
    }
}

impl From<&Cow<'static, [ByteClass]>> for Constant<'_> {
    fn from(_: &Cow<'static, [ByteClass]>) -> Self {
        Self::Classes
    }
}
