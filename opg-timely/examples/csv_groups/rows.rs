//! CSV by RFC 4180, under a header that names the wanted column. A line may also end with a bare LF.

use std::sync::Arc;

/// Spreadsheets put a byte order mark first.
const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// The name of the wanted column.
pub type Wanted = Arc<[u8]>;

/// Where a file has the wanted column.
pub struct Column {
    pub index: usize,
    pub is_only_one: bool,
}

impl Column {
    fn find(header: &[&[u8]], wanted: &[u8]) -> Result<Self, String> {
        let name = |field: &&[u8]| unquote(field.strip_prefix(BYTE_ORDER_MARK).unwrap_or(field));
        let names = Vec::from_iter(header.iter().map(name));
        let index = names.iter().position(|it| it == wanted).ok_or_else(|| {
            let names = Vec::from_iter(names.iter().map(|it| String::from_utf8_lossy(it)));
            format!(
                "no column is named {:?}; the header has {names:?}",
                String::from_utf8_lossy(wanted)
            )
        })?;
        Ok(Self { index, is_only_one: names.len() == 1 })
    }
}

// Fields are bytes, so any encoding that extends ASCII will do.
opg_runtime::grammar! {
    #[bytes]
    pub grammar Csv -> File;
    context Wanted;

    #[name = "line break"]
    token BREAK: _ = r"\r?\n";
    #[name = "field"]
    token BARE = r#"(?-u)[^",\r\n]+"#;
    #[name = "quoted field"]
    token QUOTED = r#"(?-u)("[^"]*")+"#;
    #[name = "quoted field"]
    token MARKED: &'i [u8] = r#"(?-u)\xEF\xBB\xBF("[^"]*")+"# => |text| &text[BYTE_ORDER_MARK.len()..];

    rule File { header Names BREAK (yield Row BREAK)* yield Row, Names }
    rule Names -> Column { Row @context =>? |names, wanted| Column::find(&names, wanted) }
    rule Row -> Vec<&'i [u8]> { Field+ % "," }
    rule Field -> &'i [u8] { BARE, QUOTED, MARKED, () => || b"" }
}

/// The text of a field as it is written.
pub fn unquote(field: &[u8]) -> Vec<u8> {
    let [b'"', inside @ .., b'"'] = field else { return field.to_vec() };
    let mut is_escaped = false;
    let is_kept = |&byte: &u8| {
        is_escaped = byte == b'"' && !is_escaped;
        !is_escaped
    };
    inside.iter().copied().filter(is_kept).collect()
}
