//! Real texts with one token deleted, inserted or replaced, and how much of each a recovering parser saves.

mod grammars;

use std::collections::HashMap;
use std::fs;
use std::ops::Range;
use std::path::Path;

use fastrand::Rng;
pub use grammars::{Json, Lua};
use opg_runtime::{Error, Node, Parser, SyntaxTree};

/// Debian's Lua packages put their modules here.
const LUA_MODULES: &str = "/usr/share/lua";
/// The arrays and objects of a JSON file that serve as texts have so many elements, and so many bytes.
const FEWEST_ELEMENTS: usize = 4;
const JSON_BYTES: Range<usize> = 200..40_000;

/// A grammar, and valid texts of it.
pub struct Language {
    pub name: &'static str,
    pub tree: for<'i> fn(&'i str) -> (SyntaxTree<'i>, Vec<Error>),
    texts: Vec<String>,
}

/// A text that one changed token has made invalid.
pub struct Case<'a> {
    pub text: String,
    /// The change, for a person who looks into a case.
    pub change: String,
    /// The top-level elements before the change.
    elements: Vec<&'a str>,
}

/// What a parser makes of a case.
pub struct Outcome {
    pub errors: usize,
    /// The top-level elements that have no error in them.
    pub elements: Vec<Range<usize>>,
}

/// The shares of some cases that give exactly one error, and that keep all top-level elements but one.
#[derive(Debug, Clone, Copy)]
pub struct Score {
    pub one_error: f64,
    pub elements_kept: f64,
}

impl Language {
    /// With the modules that Debian's packages have installed.
    pub fn lua() -> Self {
        let (mut texts, mut pending) = (Vec::new(), vec![Path::new(LUA_MODULES).to_owned()]);
        while let Some(path) = pending.pop() {
            let entries = path.read_dir().into_iter().flatten().flatten();
            pending.extend(entries.map(|it| it.path()).filter(|it| !it.is_symlink()));
            texts.extend(fs::read_to_string(path).ok().filter(|it| Lua::parse(it).is_ok()));
        }
        texts.sort();
        texts.dedup();
        Self {
            name: "Lua",
            tree: |text| Parser::<Lua>::new().threads(1).syntax_tree_recovering(text),
            texts,
        }
    }

    /// With the arrays and objects inside `document`, each as a text of its own.
    pub fn json(name: &'static str, document: &str) -> Self {
        let tree = Json::parser().syntax_tree(document).expect("the document is JSON");
        let is_text = |it: &Node<'_>| {
            it.name() == "Value"
                && JSON_BYTES.contains(&it.span().len())
                && elements(*it).count() >= FEWEST_ELEMENTS
        };
        let texts = tree.nodes().filter(is_text).map(|it| it.text().to_owned()).collect();
        Self {
            name,
            tree: |text| Parser::<Json>::new().threads(1).syntax_tree_recovering(text),
            texts,
        }
    }

    pub fn text_count(&self) -> usize {
        self.texts.len()
    }

    /// `count` cases, the same for each `seed`. A new token is as often a copy of one in the text as one of a random kind.
    pub fn cases(&self, count: usize, seed: u64) -> Vec<Case<'_>> {
        let random = &mut Rng::with_seed(seed);
        let draw = || {
            let original = random.choice(&self.texts).expect("the language has texts");
            let (tree, _) = (self.tree)(original);
            let tokens: Vec<Node<'_>> = tree.nodes().filter(|it| it.kind().is_token()).collect();
            let mut kinds = tokens.clone();
            kinds.sort_by_key(|it| it.name());
            kinds.dedup_by_key(|it| it.name());
            let span = random.choice(&tokens)?.span();
            let pool = if random.bool() { &tokens } else { &kinds };
            let new = random.choice(pool)?.text();
            let (old, new) = [(span.clone(), ""), (span.start..span.start, new), (span, new)]
                [random.usize(..3)]
            .clone();
            let text = format!("{} {new} {}", &original[..old.start], &original[old.end..]);
            let change = format!("{:?} to {new:?} at {}", &original[old.clone()], old.start);
            let elements = elements(tree.root()).map(|it| &original[it.span()]).collect();
            let is_valid = (self.tree)(&text).1.is_empty();
            (!is_valid).then_some(Case { text, change, elements })
        };
        std::iter::repeat_with(draw).flatten().take(count).collect()
    }

    /// What `syntax_tree_recovering` makes of `text`.
    pub fn outcome(&self, text: &str) -> Outcome {
        let (tree, errors) = (self.tree)(text);
        let faults: Vec<usize> = tree.nodes().filter(|it| it.is_error()).map(Node::index).collect();
        let children: Vec<Node<'_>> = tree.root().children().collect();
        let is_clean = |it: &Node<'_>| {
            let later = children.iter().find(|next| next.index() > it.index());
            let inside = it.index()..later.map_or(usize::MAX, |it| it.index());
            !faults.iter().any(|it| inside.contains(it))
        };
        let elements = elements(tree.root()).filter(is_clean).map(Node::span).collect();
        Outcome { errors: errors.len(), elements }
    }
}

fn elements(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    node.children().filter(|it| !it.kind().is_token())
}

impl Case<'_> {
    /// How many of the top-level elements do not come through unchanged.
    pub fn lost(&self, outcome: &Outcome) -> usize {
        let mut found: HashMap<&str, usize> = HashMap::new();
        outcome
            .elements
            .iter()
            .for_each(|it| *found.entry(&self.text[it.clone()]).or_default() += 1);
        let mut take = |text: &str| found.get_mut(text).filter(|it| **it > 0).map(|it| *it -= 1);
        self.elements.iter().filter(|it| take(it).is_none()).count()
    }
}

pub fn score(cases: &[Case<'_>], mut parse: impl FnMut(&str) -> Outcome) -> Score {
    let (mut one_error, mut elements_kept) = (0_u32, 0_u32);
    for case in cases {
        let outcome = parse(&case.text);
        one_error += u32::from(outcome.errors == 1);
        elements_kept += u32::from(case.lost(&outcome) <= 1);
    }
    let share = |count: u32| f64::from(count) / cases.len() as f64;
    Score { one_error: share(one_error), elements_kept: share(elements_kept) }
}
