//! What holds of every recovering syntax tree.

use opg_runtime::{Error, SyntaxTree};

/// Checks that the leaves and the trivia give the text back, that each node lies in its parent, and that
/// the error leaves are what the errors have dropped.
pub fn assert_lossless(tree: &SyntaxTree<'_>, errors: &[Error]) {
    let (text, case) = (tree.text(), || format!("{:?}\n{tree}{errors:#?}", tree.text()));
    let leaves = Vec::from_iter(tree.nodes().filter(|it| it.kind().is_token()).map(|it| it.span()));
    let trivia = Vec::from_iter(tree.trivia());
    let is_in_order =
        |spans: &[std::ops::Range<usize>]| spans.windows(2).all(|it| it[0].end <= it[1].start);
    assert!(is_in_order(&leaves) && is_in_order(&trivia), "{}", case());
    let mut pieces = [leaves, trivia].concat();
    pieces.sort_by_key(|it| (it.start, it.end));
    assert!(pieces.into_iter().map(|it| &text[it]).collect::<String>() == text, "{}", case());

    for node in tree.nodes().filter(|it| !it.span().is_empty()) {
        let outer = node.parent().unwrap_or(node).span();
        assert!(outer.start <= node.span().start && node.span().end <= outer.end, "{}", case());
        assert!(
            !node.kind().is_token() || tree.node_at(node.span().start) == Some(node),
            "{}",
            case()
        );
    }
    // A later error may drop an element that holds an earlier one.
    let mut skipped = errors.iter().map(Error::skipped);
    for leaf in tree.nodes().filter(|it| it.is_error()) {
        assert!(skipped.any(|it| it.is_none_or(|it| it == leaf.span())), "{}", case());
    }
    assert!(skipped.next().is_none(), "{}", case());
}
