//! What stands around the root element. The prolog is read first, on one thread, because the body
//! needs its declarations.

use opg_runtime::{Error, ErrorKind};

use crate::dtd::{self, Dtd, Entities};
use crate::leaf::Leaf;
use crate::limits::Growth;
use crate::patterns::SPACES;
use crate::syntax::{self, Misc, PrologSyntax, STAND_IN_ROOT, Skeleton, skeleton};
use crate::tag::{Declarations, Tag};
use crate::text::{Flaw, Forbidden, Origin};

/// An error this far from the end of a head does not depend on what follows, nor does its excerpt.
const MARGIN: usize = 256;

/// What a document may have beyond what it declares itself.
#[derive(Debug, Clone)]
pub(crate) struct Allowances {
    pub entities: Option<Entities>,
    pub growth: Growth,
    pub forbidden: Forbidden,
}

#[derive(Debug, Default)]
pub(crate) struct Prolog {
    pub dtd: Dtd,
    /// The comments and processing instructions outside the DTD.
    pub leaves: Vec<Leaf<'static>>,
    /// How many of them come before it.
    pub before_doctype: usize,
    pub root_start: usize,
    pub root_tag: String,
    pub root_declarations: Declarations,
}

impl Prolog {
    /// Reads the prolog from the start of a document. `None` if more of it is needed.
    pub fn read(
        head: &[u8],
        is_whole: bool,
        allowances: &Allowances,
    ) -> Result<Option<Self>, Error> {
        let text = head.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let error = match skeleton(text) {
            Ok(skeleton) => {
                let prolog = Self::new(text, &skeleton, allowances);
                match prolog.map_err(|flaw| Error::new(text, flaw.span, flaw.message)) {
                    Ok(prolog) => return Ok(Some(prolog)),
                    Err(error) => error,
                }
            }
            // The bytes after `text` may be what is wrong.
            Err(error) => {
                PrologSyntax::parser().threads(1).parse_bytes(head).err().unwrap_or(error)
            }
        };
        if is_whole || error.span().end + MARGIN < head.len() { Err(error) } else { Ok(None) }
    }

    fn new(
        text: &str,
        skeleton: &Skeleton,
        &Allowances { ref entities, growth, forbidden }: &Allowances,
    ) -> Result<Self, Flaw> {
        let has_declaration = matches!(skeleton.before.first(), Some(Misc::XmlDeclaration(_)));
        if let Some(Misc::Instruction(span)) = skeleton.before.first()
            && text[2..span.end - 2]
                .split(SPACES)
                .next()
                .is_some_and(|it| it.eq_ignore_ascii_case("xml"))
        {
            let message = "malformed XML declaration: `<?xml` takes version=\"1.0\", then perhaps encoding=\"...\", \
                 then perhaps standalone=\"yes\" or \"no\", in that order and in lower case";
            return Err(Flaw::new(span.clone(), message));
        }
        let mut leaves = syntax::leaves(text, &skeleton.before[has_declaration.into()..])?;
        let before_doctype = leaves.len();
        let is_standalone = skeleton.is_standalone(text);
        let doctype = skeleton.doctype.as_ref();
        let declared = doctype.map(|it| &it.0);
        let mut dtd = dtd::read(text, declared, is_standalone, entities.as_ref(), growth)?;
        dtd.forbidden = forbidden;
        leaves.extend(syntax::leaves(text, doctype.map_or(&[], |it| &it.1))?);

        let (root_start, root_tag) = (skeleton.root.start, text[skeleton.root.clone()].to_owned());
        let root =
            Tag::read(&root_tag, Origin::Document, &dtd, growth.allowance(skeleton.root.end));
        let root_declarations = root.map_err(|flaw| flaw.after(root_start))?.declarations;
        Ok(Self { dtd, leaves, before_doctype, root_start, root_tag, root_declarations })
    }
}

/// The comments and processing instructions in `text`, which is content after the root element.
pub(crate) fn epilog(text: &str) -> Result<Vec<Leaf<'static>>, Flaw> {
    if text.is_empty() {
        return Ok(Vec::new());
    }
    match skeleton(&[text, STAND_IN_ROOT].concat()) {
        Ok(skeleton) if skeleton.root.start == text.len() => syntax::leaves(text, &skeleton.before),
        Ok(skeleton) => {
            Err(Flaw::new(skeleton.root, "a second root element; a document has only one"))
        }
        Err(error) => {
            let start = error.span().start;
            let end =
                if error.kind() == ErrorKind::UnexpectedToken { error.span().end } else { start };
            Err(Flaw::new(start..end.min(text.len()), "text cannot follow the root element"))
        }
    }
}
