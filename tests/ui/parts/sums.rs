opg_runtime::grammar_part! {
    pub(crate) part sums;
    rule Sum {
        Value "+" Value,
    }
}

opg_runtime::grammar_part! {
    pub(crate) part wrong_type;
    token NUMBER: u8 = r"[0-9]+" => |text| text;
    rule Typo { NUMBRE }
}

opg_runtime::grammar_part! {
    pub(crate) part malformed;
    grammar Inside -> Nothing;
    rule Broken { "a" | "b" }
}
