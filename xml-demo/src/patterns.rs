//! The lexical productions of XML 1.0 and its namespaces, for all of this crate's grammars.

opg_runtime::grammar_part! {
    /// Every negated class also leaves out the characters that XML forbids.
    pub(crate) part patterns;

    let S = r"[ \t\r\n]+";
    let EQUALS = r"(?&S)?=(?&S)?";
    let NAME_START = r"(?x) [A-Z _ a-z \xC0-\xD6 \xD8-\xF6 \xF8-\u02FF \u0370-\u037D
        \u037F-\u1FFF \u200C \u200D \u2070-\u218F \u2C00-\u2FEF \u3001-\uD7FF \uF900-\uFDCF
        \uFDF0-\uFFFD \U00010000-\U000EFFFF]";
    let NAME_PART = r"(?&NAME_START)|[-.0-9\xB7\u0300-\u036F\u203F\u2040]";
    let LOCAL = r"(?&NAME_START)(?&NAME_PART)*";
    let QUALIFIED = r"(?&LOCAL)(:(?&LOCAL))?";

    let VALUE = r#"(?x) "[^"<\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]*"
                      | '[^'<\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]*'"#;
    let TAG = r"<(?&QUALIFIED)((?&S)(?&QUALIFIED)(?&EQUALS)(?&VALUE))*(?&S)?";
    let PLAIN_NAME = r"[A-Z_a-z][-.0-9A-Z_a-z]*";
    let PLAIN_TAG = r#"<(?&PLAIN_NAME)( (?&PLAIN_NAME)="[^"<&\x00-\x1F\uFFFE\uFFFF]*")+ ?"#;
    let COMMENT = r"<!--(-?[^-\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF])*-->";
    let INSTRUCTION = r"(?x) <\? (?&LOCAL) ( (?&S)
        (      [^?\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]
        | \?+ [^>?\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF] )* \?* )? \?>";
    let CDATA = r"(?x) <!\[CDATA\[
        ( \]?    [^\]\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]
        | \]\]+ [^>\]\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF] )* \]\]+>";
    let QUOTED = r#""[^"]*"|'[^']*'"#;
}

pub(crate) const SPACES: [char; 4] = [' ', '\t', '\r', '\n'];

opg_runtime::grammar! {
    grammar LocalName -> Name;
    use patterns;
    token NAME = r"(?&LOCAL)";
    rule Name { NAME }
}

/// Whether `text` is a name without a colon.
pub(crate) fn is_local_name(text: &str) -> bool {
    LocalName::parser().threads(1).parse(text).is_ok()
}

opg_runtime::grammar! {
    grammar StartTag -> Tag;
    use patterns;
    token TAG = r"(?&TAG)>";
    rule Tag { TAG }
}

pub(crate) fn is_start_tag(text: &str) -> bool {
    StartTag::parser().threads(1).parse(text).is_ok()
}
