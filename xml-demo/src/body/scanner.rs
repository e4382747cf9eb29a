//! A worker of the body's grammar, and its actions for leaves.
//!
//! Actions on the hot path take their arguments in the grammar's order, so that it can name them.
//! The others give their results in boxes: a result written through a pointer would force that of
//! the hot path through memory too.

use opg_runtime::Located;

use super::{Builder, Forest, Setting};
use crate::leaf::{Kind, Leaf};
use crate::tag::{Declaration, Hashes};

/// One worker's state.
pub(crate) struct Scanner<'a, B: Builder> {
    pub(super) setting: &'a Setting<'a, B>,
    pub builder: B,
    pub(super) root_start: usize,
    pub(super) on_root: &'a [Declaration],
    pub(super) has_attribute_lists: bool,
    pub(super) hashes: Hashes,
}

impl<'a, B: Builder> Scanner<'a, B> {
    pub fn new(setting: &'a Setting<'a, B>) -> Self {
        Self {
            setting,
            builder: setting.builder.fork(),
            root_start: setting.root.map_or(0, |it| it.start),
            on_root: setting.root.map_or(&[], |it| it.declarations),
            has_attribute_lists: !setting.dtd.attribute_lists.is_empty(),
            hashes: Hashes::default(),
        }
    }

    /// Text without a reference or a CDATA section.
    #[inline(always)]
    pub fn plain_text(text: &str, this: &mut Self) -> Forest<B::Built> {
        let origin = this.setting.origin;
        this.leaf(Kind::Text, || Leaf::text(origin.normalise(text)))
    }

    #[inline(never)]
    pub fn comment(&mut self, token: &str) -> Box<Forest<B::Built>> {
        let origin = self.setting.origin;
        Box::new(self.leaf(Kind::Comment, || Leaf::comment(token, origin)))
    }

    #[inline(never)]
    pub fn instruction(
        &mut self,
        token: &str,
        start: usize,
    ) -> Result<Box<Forest<B::Built>>, Located> {
        if start < self.root_start {
            return Ok(Box::default());
        }
        let leaf = Leaf::instruction(token, self.setting.origin).map_err(|mut flaw| {
            if token.starts_with("<?xml") && self.setting.root.is_some() {
                flaw.message = format!("a second document starts here: {}", flaw.message);
            }
            flaw.locate(start)
        })?;
        Ok(Box::new(self.leaf(Kind::Instruction, || leaf)))
    }

    #[inline(always)]
    pub fn doctype(&self, start: usize) -> Result<Forest<B::Built>, &'static str> {
        let is_in_prolog = start < self.root_start;
        is_in_prolog
            .then(Forest::default)
            .ok_or("a document type declaration must come before the root element")
    }

    #[inline(always)]
    pub(super) fn leaf<'t>(
        &mut self,
        kind: Kind,
        leaf: impl FnOnce() -> Leaf<'t>,
    ) -> Forest<B::Built> {
        if self.builder.wants(kind) {
            Forest::new(self.builder.leaf(&leaf()))
        } else {
            Forest::default()
        }
    }
}
