//! Chess games in Portable Game Notation.

opg_runtime::grammar! {
    pub grammar Pgn -> Games;

    skip r"\s+";
    skip r";[^\n]*";
    token MOVE = r"([KQRBN]?[a-h]?[1-8]?x?[a-h][1-8](=[QRBN])?|O-O(-O)?)[+#]?[!?]*";
    token TAG = r"[A-Z][A-Za-z_]*";
    token STRING = r#""([^"\\]|\\.)*""#;
    token MOVE_NUMBER: _ = r"[0-9]+\.+";
    token COMMENT = r"\{[^}]*\}";
    token GLYPH = r"\$[0-9]+";
    token RESULT = r"1-0|0-1|1/2-1/2|\*";

    rule Games -> Vec<Game<'i>> { Game* }
    pub struct Game { ("[" TAG STRING "]")+ Element* RESULT => { tags, elements, result } }
    pub enum Element {
        MOVE_NUMBER? MOVE => Move,
        COMMENT => Comment,
        GLYPH => Glyph,
        "(" Element+ ")" => Variation,
    }
}
