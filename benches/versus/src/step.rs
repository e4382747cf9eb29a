//! The exchange files of ISO 10303-21, which CAD programs write.

opg_runtime::grammar! {
    pub grammar Step -> File;

    skip r"\s+";
    skip r"/\*([^*]|\*+[^*/])*\*+/";
    token KEYWORD = r"[A-Z_][A-Z0-9_]*";
    token INSTANCE: u32 = r"#[0-9]+" =>? |text| text[1..].parse();
    token NUMBER = r"[+-]?[0-9]+(\.[0-9]*(E[+-]?[0-9]+)?)?";
    token STRING = r"'([^']|'')*'";
    token ENUMERATION = r"\.[A-Z_][A-Z0-9_]*\.";

    pub struct File {
        "ISO-10303-21" ";" "HEADER" ";" (Record ";")* "ENDSEC" ";"
        "DATA" ";" (INSTANCE "=" Record ";")* "ENDSEC" ";" "END-ISO-10303-21" ";" => { header, instances }
    }
    pub struct Record { KEYWORD "(" Parameter* % "," ")" => { name, parameters } }
    pub enum Parameter {
        "$" => Unset,
        "*" => Derived,
        INSTANCE => Instance,
        NUMBER => Number,
        STRING => Text,
        ENUMERATION => Enumeration,
        "(" Parameter* % "," ")" => List,
        Record => Typed,
    }
}
