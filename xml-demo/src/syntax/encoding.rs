//! The encoding that a document declares.

use opg_runtime::source::{Encoding, Source};

use crate::Error;
use crate::patterns::patterns;

opg_runtime::grammar! {
    /// Finds the label in an XML declaration or in a DTD's text declaration. The rest of a
    /// document's declaration is checked with its prolog.
    grammar Declaration -> Label;
    use patterns;
    token START = r"<\?xml((?&S)version(?&EQUALS)(?&QUOTED))?(?&S)encoding(?&EQUALS)";
    token LABEL = r#""[A-Za-z][-A-Za-z0-9._]*"|'[A-Za-z][-A-Za-z0-9._]*'"# -> Rest;
    #[may_end]
    mode Rest { skip r"(?s).+"; }
    rule Label -> (&'i str, usize) { START LABEL => |start, label| (&label[1..label.len() - 1], start.len() + 1) }
}

/// Makes `source` decode as its XML declaration says, unless its first bytes say otherwise.
pub fn apply_declared_encoding(source: &mut Source) -> Result<(), Error> {
    // A declaration is ASCII, so in any encoding it is what remains without marks and zeros.
    let ascii = |head: &[u8]| -> String {
        head.iter().filter(|byte| (1..0x80).contains(*byte)).map(|&it| char::from(it)).collect()
    };
    source.extend_head(|head| head.contains(&b'>'))?;
    let head = ascii(source.head());
    let Ok((label, start)) = Declaration::parse(&head) else { return Ok(()) };

    let refuse = |message: String| {
        opg_runtime::Error::new(
            head.split_inclusive("?>").next().unwrap_or(&head),
            start..start + label.len(),
            message,
        )
    };
    let declared: Encoding =
        label.parse().map_err(|error| refuse(format!("the document declares the {error}")))?;
    let found = source.encoding();
    let is_marked_utf8 = source.head().starts_with("\u{FEFF}".as_bytes());
    source.set_encoding(declared);
    let is_certain = is_marked_utf8 || found.ascii_width() > 1 || declared.ascii_width() > 1;

    if is_certain && source.encoding() != found {
        source.set_encoding(found);

        return Err(refuse(format!(
            "the document declares the encoding {label}, but its bytes are {found}"
        ))
        .into());
    }

    Ok(())
}
