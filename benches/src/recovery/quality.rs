//! Real texts with one changed token, given to `syntax_tree_recovering` and to tree-sitter.

use opg_formats::damage::{Language, Outcome, Score, score};
use tree_sitter::Node;

use crate::race::header;
use crate::{Bench, inputs};

const CASES: usize = 3000;
const SEED: u64 = 1;

pub fn run(bench: &Bench) {
    // Each with tree-sitter's grammar, and the depth of the top-level elements in its trees.
    let mut languages = vec![(Language::lua(), tree_sitter_lua::LANGUAGE, 1)];
    for name in ["twitter", "citm_catalog", "canada"] {
        let text = bench.corpus.as_deref().map(|it| inputs::read(it, &format!("{name}.json")));
        languages.extend(text.map(|it| (Language::json(name, &it), tree_sitter_json::LANGUAGE, 2)));
    }
    println!("### Recovery from one changed token, in {CASES} cases each\n");
    let columns = ["texts", "one error", "tree-sitter", "elements kept", "tree-sitter"];
    println!("{}", header("%", &[], &columns));
    for (language, grammar, depth) in languages.iter().filter(|it| it.0.text_count() > 0) {
        let mut parser = tree_sitter::Parser::new();
        parser.set_language(&(*grammar).into()).expect("the versions fit");
        let cases = language.cases(CASES, SEED);
        let Score { one_error, elements_kept } = score(&cases, |text| language.outcome(text));
        let theirs = score(&cases, |text| {
            let tree = parser.parse(text, None).expect("nothing cancels it");
            outcome(tree.root_node(), *depth)
        });
        let shares = [one_error, theirs.one_error, elements_kept, theirs.elements_kept];
        let cells = shares.map(|it| format!("{:.1}", 100.0 * it)).join(" | ");
        println!("| {} | {} | {cells} |", language.name, language.text_count());
    }
    println!();
}

/// Errors inside each other count as one, and an element counts wherever it lies at the right `depth`.
fn outcome(root: Node<'_>, depth: usize) -> Outcome {
    let (mut errors, mut pending) = (0, Vec::from_iter(root.has_error().then_some(root)));
    while let Some(node) = pending.pop() {
        let inner = Vec::from_iter(node.children(&mut node.walk()).filter(Node::has_error));
        match node.is_error() || inner.is_empty() {
            true => errors += 1,
            false => pending.extend(inner),
        }
    }
    let mut level = vec![root];
    for _ in 0..depth {
        level =
            level.iter().flat_map(|it| Vec::from_iter(it.named_children(&mut it.walk()))).collect();
    }
    let elements = level.iter().filter(|it| !it.has_error()).map(Node::byte_range).collect();
    Outcome { errors, elements }
}
