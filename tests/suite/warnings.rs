//! Which grammars get a warning or a summary. `tests/ui` pins the words.

use opg_tests::compiled::compile;

fn warnings(body: &str) -> Vec<String> {
    compile(&format!("grammar G -> S; {body}"))
        .unwrap_or_else(|errors| panic!("{errors:?}"))
        .warnings
}

#[test]
fn grammars_that_look_suspect_but_work_get_none() {
    let bodies = [
        r#"token SELECT = r"(?i)select"; token NAME = r"[a-zA-Z]+"; rule S { SELECT "," NAME }"#,
        r#"token ASCII = r"[a-zA-Z]+"; token ANY = r"\p{L}+"; rule S { ASCII, ANY }"#,
        r#"token "="; token "<" -> Tag; mode Tag { token "="; token ">" -> main; } rule S { "=" "<" "=" ">" }"#,
        r#"skip "<" -> Tag; mode Tag { token "=" -> main; } rule S { "a" "=" }"#,
        r#"token W = r"[a-z]+"; skip " "; rule S { W W }"#,
        r#"token W = r"[a-z]+"; rule S { W ","? W }"#,
        r#"token W = r"[A-Z][a-z]*"; rule S { W W }"#,
        r#"token W = r"[a-z]+"; token N = r"[0-9a-z]*!"; rule S { W "," N }"#,
        r#"skip "%" -> Rest; #[may_end] mode Rest { skip r"(?s)."; } /** Said. */ rule S { /** Too. */ "a" }"#,
    ];
    for body in bodies {
        assert_eq!(warnings(body), [""; 0], "{body}");
    }
}

#[test]
fn tokens_that_run_together_are_found_through_rules() {
    let found = warnings(r#"token W = r"\w+"; rule S { A B } rule A { "," W } rule B { W "," }"#);
    assert!(
        matches!(&found[..], [only] if only.contains("W and W always lex as one")),
        "{found:?}"
    );
}

#[test]
fn all_conflicts_that_one_attribute_mends_are_one_error() {
    let source = r#"grammar Schema -> File; skip " "; token NAME = r"[a-z]+";
        rule File { Definition* }
        rule Definition {
            "type" Name ("implements" Name+ % "&")? "{" Field* "}",
            "enum" Name "{" Name* "}",
            "union" Name "=" Name+ % "|",
            "scalar" Name,
        }
        rule Field { Name ("(" Field* ")")? ":" Type }
        rule Type { Name "!"?, "[" Type "]" "!"? }
        rule Name { NAME, "type", "enum", "union", "scalar", "implements" }"#;
    let errors = compile(source).err().unwrap();
    assert!(
        matches!(&errors[..], [only] if only.contains("that also mends the conflicts of")),
        "{errors:#?}"
    );
    assert!(compile(&format!("#[contextual] {source}")).is_ok());
}

#[test]
fn no_conflict_names_glue_as_a_token() {
    let errors = compile(r#"grammar G -> S; rule S { S S, "a" }"#).err().unwrap();
    assert!(
        errors[0].starts_with("conflict before \"a\"") && !errors[0].contains("precedence over"),
        "{}",
        errors[0]
    );
}

#[test]
fn an_arm_that_one_start_can_match_gets_no_warning() {
    let source = |starts: &str| {
        format!(
            r#"{starts} token "<" -> Tag; mode Tag {{ token "=" -> main; }} rule In {{ "<" Mark }} rule Out {{ Mark }} rule Mark {{ "=" }}"#
        )
    };
    let about_mark = |starts| {
        compile(&source(starts))
            .unwrap()
            .warnings
            .iter()
            .filter(|it| it.contains("no input"))
            .count()
    };
    assert_eq!(about_mark("grammar B -> Out;"), 1);
    assert_eq!(about_mark("grammar A -> In; grammar B -> Out;"), 0);
    assert_eq!(about_mark("grammar B -> Out; grammar A -> In;"), 0);
}

#[test]
fn a_token_that_may_be_unused_must_still_be_able_to_win() {
    let source =
        r#"grammar G -> S; token W = r"[a-z]+"; #[allow(unused)] token X = r"x+"; rule S { W }"#;
    let errors = compile(source).err().unwrap();
    assert!(errors[0].starts_with("`X` can never win"), "{errors:?}");
}
