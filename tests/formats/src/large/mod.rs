//! Large grammars as plain productions, which can be spelled for opg and for LALRPOP alike.

use std::collections::BTreeSet;

use fastrand::Rng;

/// The earlier of these wins a tie.
const TOKENS: [(&str, &str); 4] = [
    ("TYPE", "[a-z_]+_t"),
    ("NAME", "[A-Za-z_][A-Za-z0-9_]*"),
    ("CONSTANT", r"[0-9]+(\.[0-9]+)?"),
    ("STRING", r#""([^"\\]|\\.)*""#),
];
const BLANKS: &str = r"[ \t\r\n]+";

/// Its start rule is `Start`, and no rule has a value.
pub struct LargeGrammar {
    /// `Rule: A B | C`, continued on indented lines. The first rule is the whole input.
    rules: &'static str,
    /// If there are any, the rule `Name` is one of these or a `NAME`.
    pub keywords: Vec<String>,
    /// A text that parses, and can be repeated. `KEYWORD` stands for each of the keywords in turn.
    sample: &'static str,
}

/// The phrase structure of C99, in which the name of a type ends in `_t`.
pub const C99: LargeGrammar = LargeGrammar {
    rules: include_str!("c99.bnf"),
    keywords: Vec::new(),
    sample: "static size_t f(int n, char *v[]) { for (int i = 0; i < n; i++) if (v[i]) n += (int) 1.5 * g(i, \"x\"); else break; }\n",
};

/// SQL's `SELECT`, with so many made-up keywords that are also names.
pub fn select_with_keywords(count: usize) -> LargeGrammar {
    let (mut random, mut keywords) = (Rng::with_seed(1), BTreeSet::new());
    while keywords.len() < count {
        keywords.insert(String::from_iter((0..random.usize(4..12)).map(|_| random.lowercase())));
    }
    LargeGrammar {
        rules: include_str!("select.bnf"),
        keywords: keywords.into_iter().collect(),
        sample: "select KEYWORD, f(price) as total from shop.KEYWORD where KEYWORD + 1 < 2;\n",
    }
}

impl LargeGrammar {
    /// A text of at least `size` bytes.
    pub fn text(&self, size: usize) -> String {
        let (mut text, mut keywords) = (String::new(), self.keywords.iter().cycle());
        while text.len() < size {
            text += &self.sample.replace("KEYWORD", keywords.next().map_or("", |it| it));
        }
        text
    }

    /// Each rule as `spell` makes it of its name and its alternatives.
    fn spell_rules(&self, spell: fn(&str, Vec<&str>) -> String) -> String {
        let mut text = self.rules.replace("\n    ", " ");
        if !self.keywords.is_empty() {
            text.extend(
                ["Name: NAME".to_owned()]
                    .into_iter()
                    .chain(self.keywords.iter().map(|it| format!(" | {it:?}"))),
            );
        }
        let rules = Vec::from_iter(text.lines().filter_map(|line| line.split_once(": ")));
        let all = [("Start", rules[0].0)].into_iter().chain(rules.clone());
        all.map(|(name, body)| spell(name, body.split(" | ").collect())).collect()
    }

    fn tokens(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        TOKENS.into_iter().filter(|it| it.0 == "NAME" || self.rules.contains(it.0))
    }

    /// What follows the first line of a `grammar!`.
    pub fn for_opg(&self) -> String {
        let tokens =
            self.tokens().map(|(name, pattern)| format!("token {name} = r#\"{pattern}\"#;\n"));
        let rules =
            self.spell_rules(|name, arms| format!("rule {name} {{ {} }}\n", arms.join(", ")));
        format!("skip r\"{BLANKS}\";\n{}{rules}", String::from_iter(tokens))
    }

    /// A whole file for LALRPOP, with its own lexer.
    pub fn for_lalrpop(&self) -> String {
        let tokens =
            self.tokens().map(|(name, pattern)| format!(" else {{ r#\"{pattern}\"# => {name} }}"));
        let rules = self.spell_rules(|name, arms| {
            let visibility = if name == "Start" { "pub " } else { "" };
            format!("{visibility}{name}: () = {{ {} => () }};\n", arms.join(" => (), "))
        });
        format!(
            "grammar;\nmatch {{ r\"{BLANKS}\" => {{}}, _ }}{}\n{rules}",
            String::from_iter(tokens)
        )
    }
}
