//! Graphviz's DOT language, without ports and HTML labels.

opg_runtime::grammar! {
    pub grammar Dot -> Graph;

    skip r"\s+";
    skip r"//[^\n]*";
    skip r"/\*([^*]|\*+[^*/])*\*+/";
    token NAME = r"[A-Za-z_][A-Za-z0-9_]*";
    token NUMBER = r"-?([0-9]+(\.[0-9]*)?|\.[0-9]+)";
    token STRING = r#""([^"\\]|\\.)*""#;

    pub struct Graph { "strict"? ("graph" | "digraph") Id? "{" (Statement ";")* "}" => { is_strict, name, statements } }
    pub enum Statement {
        Id Attributes? => Node,
        Id (("->" | "--") Id)+ Attributes? => Edge,
        ("graph" | "node" | "edge") Attributes => Defaults,
        Id "=" Id => Setting,
        "subgraph" Id? "{" (Statement ";")* "}" => Subgraph,
    }
    rule Attributes -> Vec<(&'i str, &'i str)> { "[" (Id "=" Id)* % "," "]" }
    rule Id -> &'i str { NAME, NUMBER, STRING }
}
