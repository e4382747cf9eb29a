//! Folding a list as it is parsed.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::vec::Drain;

/// What a list written `X* as C` becomes: a sum, a count, a map, without the list in memory.
///
/// Each chunk folds its own part of a list, and the parts are appended in order.
///
/// ```
/// #[derive(Default)]
/// struct Sum(u64);
///
/// impl opg_runtime::Collect<u64> for Sum {
///     fn push(&mut self, item: u64) {
///         self.0 += item;
///     }
///     fn append(&mut self, later: Self) {
///         self.0 += later.0;
///     }
/// }
/// ```
pub trait Collect<T>: Default + Send {
    /// Adds the next element.
    fn push(&mut self, item: T);

    /// Adds the elements that follow. This must equal pushing them one by one, or the result
    /// depends on where the input is cut; adding floats, for one, does not.
    fn append(&mut self, later: Self);
}

/// What a list written `X* as C in @context` becomes: all its elements at once, with the worker's
/// context at hand and no `Vec` in between. This is how a list goes into an arena.
///
/// These functions must not panic.
pub trait FromList<T, Context>: Sized {
    /// Takes the elements from where the parser holds them.
    fn from_list(items: Drain<'_, T>, context: &mut Context) -> Self;

    /// Takes a list that was joined from several chunks. It may be very long, and no other worker
    /// may have anything to do meanwhile, so it is best kept where it is.
    fn from_vec(mut items: Vec<T>, context: &mut Context) -> Self {
        Self::from_list(items.drain(..), context)
    }
}

impl<T> Collect<T> for () {
    fn push(&mut self, _item: T) {}
    fn append(&mut self, (): Self) {}
}

impl<T> Collect<T> for String
where
    Self: Extend<T>,
{
    fn push(&mut self, item: T) {
        self.extend([item]);
    }

    fn append(&mut self, later: Self) {
        self.push_str(&later);
    }
}

macro_rules! collect_by_extending {
    ($([$($generics:tt)*] $item:ty => $collection:ty, $add:expr;)*) => {$(
        impl<$($generics)*> Collect<$item> for $collection {
            #[inline]
            fn push(&mut self, item: $item) {
                let add: fn(&mut Self, $item) -> _ = $add;
                add(self, item);
            }

            fn append(&mut self, later: Self) {
                self.extend(later);
            }
        }
    )*};
}

collect_by_extending! {
    [T: Send] T => Vec<T>, Vec::push;
    [T: Send] T => VecDeque<T>, VecDeque::push_back;
    [T: Ord + Send] T => BTreeSet<T>, BTreeSet::insert;
    [T: Eq + Hash + Send, S: BuildHasher + Default + Send] T => HashSet<T, S>, HashSet::insert;
    [K: Ord + Send, V: Send] (K, V) => BTreeMap<K, V>, |map, (key, value)| map.insert(key, value);
    [K: Eq + Hash + Send, V: Send, S: BuildHasher + Default + Send] (K, V) => HashMap<K, V, S>,
        |map, (key, value)| map.insert(key, value);
}

/// The length of a list whose elements carry no value.
#[derive(Debug, Default)]
pub struct Count(pub usize);

impl Collect<()> for Count {
    #[inline]
    fn push(&mut self, (): ()) {
        self.0 += 1;
    }

    fn append(&mut self, later: Self) {
        self.0 += later.0;
    }
}
