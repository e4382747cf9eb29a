//! What documents mean, as queries see it.

use crate::queries::answer;

#[test]
fn text_and_attributes_are_decoded() {
    for (text, query, expected) in [
        (r#"<!DOCTYPE a [<!-- ]> --><!ENTITY e "x>">]><a>&e;</a>"#, "//text()", &["x>"][..]),
        ("<a>p<![CDATA[q]]>r</a>", "//text()", &["pqr"]),
        ("<a><![CDATA[]]></a>", "//text()", &[]),
        (
            r#"<!DOCTYPE a [<!ENTITY x "]]>"><!ENTITY e "<b c='&x;'/>">]><a>&e;</a>"#,
            "//@c",
            &["]]>"],
        ),
        ("<a> </a>", "//text()", &[" "]),
        ("<a>CO<sub>2</sub>!</a>", "string(a)", &["CO2!"]),
        ("<a>1\r\n2\r3&#13;</a>", "//text()", &["1\n2\n3\r"]),
        ("<a k='1\r\n2&#10;3'/>", "//@k", &["1 2\n3"]),
        ("<a k = '1>0' />", "//@k", &["1>0"]),
        ("<a><b k='1234566.5'/><b k='.5'/></a>", "sum(//@k)", &["1234567"]),
        (
            "<!DOCTYPE a [<!ATTLIST a k NMTOKENS ' x  y ' j CDATA ' z'>]><a/>",
            "//@*",
            &["x y", " z"],
        ),
        (
            "<!--1--><!DOCTYPE a [<!--2-->]><a><!--3--></a> <!--4-->",
            "//comment()",
            &["1", "3", "4"],
        ),
    ] {
        assert_eq!(answer(text, query), expected, "{text}");
    }
}

#[test]
fn an_entity_may_hold_elements() {
    let text = "<!DOCTYPE a [<!ENTITY i 'x<p:b>&#13;</p:b>y'><!ENTITY o '(&i;&i;)'>]><a xmlns:p='u'>1&o;2</a>";
    assert_eq!(answer(text, "a/text()"), ["1(x", "yx", "y)2"]);
    assert_eq!(answer(text, "a/p:b"), [r#"<p:b xmlns:p="u">&#13;</p:b>"#; 2]);
}

#[test]
fn markup_inside_comments_and_sections_is_text_wherever_it_is_cut() {
    let markup = "<b k='1'>x</b>".repeat(300);
    let text = format!("<a><!--{markup}--><b/><![CDATA[{markup}]]><?p {markup}?></a>");
    assert_eq!(answer(&text, "count(//b)"), ["1"]);
    assert_eq!(answer(&text, "a/text() | //comment() | //processing-instruction()"), [&*markup; 3]);
}
