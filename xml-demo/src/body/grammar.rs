//! The grammar of a body. A grammar cannot be generic, so each builder makes its own of these parts.

opg_runtime::grammar_part! {
    /// A body's tokens. In scope must be `Scanner`, the builder's `Forest` and `Opened`, and its scanner as `Worker`.
    pub(crate) part body_tokens;
    use crate::patterns::patterns;
    context Worker<'c>;

    // One token is a whole text node, CDATA sections and references included.
    token TEXT: Forest =
        r"[^<&\]\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]+" @context => Scanner::plain_text,
        r"([^<\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]|(?&CDATA))+" @span @input @context =>? Scanner::text;
    token START_TAG: crate::body::Opening<Opened> =
        r"<(?&LOCAL)>" @span @input @context =>? Scanner::bare_tag,
        r"(?&PLAIN_TAG)>" @span @input @context =>? Scanner::plain_tag,
        r"(?&TAG)>" @span @input @context =>? Scanner::start_tag;
    token EMPTY_TAG: Forest =
        r"(?&PLAIN_TAG)/>" @span @input @context =>? Scanner::plain_empty_tag,
        r"(?&TAG)/>" @span @input @context =>? Scanner::empty_tag;
    token COMMENT: Forest = r"(?&COMMENT)" @context => |text, scanner| *scanner.comment(text);
    token INSTRUCTION: Forest = r"(?&INSTRUCTION)" @span @context =>?
        |text, span, scanner| scanner.instruction(text, span.start).map(|it| *it);
    token DOCTYPE: Forest = r#"(?x) <!DOCTYPE ((?&QUOTED) | [^"'\[>])*
        (\[ ((?&QUOTED) | (?&COMMENT) | (?&INSTRUCTION) | <![A-Z] | [^"'\]<])* \] (?&S)?)? >"#
        @span @context =>? |_, span, scanner| scanner.doctype(span.start);

    // An arm's error counts only if a valid token follows. With ">" apart, a wrong end
    // tag is reported as such even where the input ends after it.
    token END_TAG: (crate::markup::OwnedName, usize) = r"</(?&QUALIFIED)(?&S)?" @span @input -> End =>
        crate::body::end_tag;
    mode End { token ">" -> main; }
}

opg_runtime::grammar_part! {
    /// `Document`, which is a whole body. `Body` and the builder's `Built` must be in scope too.
    pub(crate) part whole_body;
    use body_tokens;

    // The same list as in an element, or a chunk could not tell which it is in.
    rule Document -> Body<Built> {
        Content* as Forest @span @input =>? |all, span, input| Body::new(all, span.end, input),
    }
    rule Content -> Forest { TEXT, Element ">", EMPTY_TAG, COMMENT, INSTRUCTION, DOCTYPE }
    rule Element -> Forest {
        START_TAG Content* as Forest END_TAG @span @input @context =>? Scanner::element,
    }
}
