//! Which steps a name passes.

use crate::downward::steps::Steps;

#[derive(Debug, Default)]
pub(crate) struct NameTests {
    by_local: Vec<(String, Steps)>,
    /// The bits of those names, which rule out most others at once.
    sieve: u64,
    pub of_any_name: Steps,
    /// The steps that ask for no namespace in particular.
    pub anywhere: Steps,
    /// By class of namespace, the steps that ask for it.
    pub by_class: Vec<Steps>,
}

impl NameTests {
    #[inline]
    pub fn named(&self, local: &[u8]) -> Steps {
        if self.sieve & bit_of(local) == 0 {
            return self.of_any_name;
        }
        // Names are short, so this is quicker than a call to compare them.
        let is_same =
            |name: &str| name.len() == local.len() && name.bytes().zip(local).all(|(a, b)| a == *b);
        let found = self.by_local.iter().find(|it| is_same(&it.0));
        self.of_any_name | found.map_or(Steps::NONE, |it| it.1)
    }

    pub(super) fn add(&mut self, step: Steps, local: Option<&String>, class: Option<usize>) {
        match (self.by_local.iter_mut().find(|(name, _)| Some(name) == local), local) {
            (Some((_, steps)), _) => *steps |= step,
            (None, Some(local)) => self.by_local.push((local.clone(), step)),
            (None, None) => self.of_any_name |= step,
        }
        self.sieve |= local.map_or(0, |it| bit_of(it.as_bytes()));
        self.by_class.resize(self.by_class.len().max(class.map_or(0, |it| it + 1)), Steps::NONE);
        *class.map_or(&mut self.anywhere, |class| &mut self.by_class[class]) |= step;
    }
}

#[inline]
fn bit_of(name: &[u8]) -> u64 {
    name.first().map_or(0, |&first| 1 << ((usize::from(first) + 8 * name.len()) % 64))
}
