//! Writing nodes as XML, plainly or in canonical form.

use std::collections::{BTreeMap, HashMap};

use super::{Node, Tree};
use crate::dtd::{Dtd, Notation};
use crate::leaf::Kind;

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Plain,
    Canonical,
}

impl Tree {
    /// An element, with the inherited namespace declarations that it uses, or the whole document.
    pub fn xml(&self, node: Node) -> String {
        let mut text = String::new();
        self.write(node.index, Style::Plain, &mut text);
        text
    }

    /// The second canonical form of the W3C conformance suite. `before_doctype` is how many of the
    /// document's children precede its type declaration.
    pub fn canonical(&self, dtd: &Dtd, before_doctype: usize) -> String {
        let mut text = String::new();
        for (count, child) in self.siblings(1, self.subtree(0).end).enumerate() {
            if count == before_doctype {
                write_doctype(dtd, &mut text);
            }
            self.write(child, Style::Canonical, &mut text);
        }
        text
    }

    fn write(&self, top: u32, style: Style, text: &mut String) {
        let mut open: Vec<u32> = Vec::new();
        for index in self.subtree(top) {
            let (label, value) = (self.label(index), self.own_text(index));
            match label.kind {
                Kind::Element => {
                    self.write_start_tag(index, index == top, style, text);
                    let is_empty =
                        style == Style::Plain && self.first_child(index) == self.subtree(index).end;
                    text.push_str(if is_empty { "/>" } else { ">" });
                    open.extend((!is_empty).then_some(index));
                }
                Kind::Text => {
                    escape(value, if style == Style::Plain { "&<>\r" } else { ALL_SPECIAL }, text)
                }
                Kind::Comment if style == Style::Plain => text.extend(["<!--", value, "-->"]),
                Kind::Instruction => write_instruction(&label.name, value, style, text),
                _ => {}
            }
            while let Some(element) = open.pop_if(|it| self.subtree(*it).end == index + 1) {
                text.extend(["</", &self.label(element).name, ">"]);
            }
        }
    }

    fn write_start_tag(&self, element: u32, is_top: bool, style: Style, text: &mut String) {
        text.extend(["<", &self.label(element).name]);
        let declaration =
            |prefix: &str| ["xmlns", if prefix.is_empty() { "" } else { ":" }, prefix].concat();
        let inherited =
            if is_top && style == Style::Plain { self.inherited(element) } else { BTreeMap::new() };
        let own = self
            .in_tag(element, Kind::Namespace)
            .map(|it| (&*self.label(it).name, self.own_text(it)));
        let declarations: Vec<(String, &str)> = inherited
            .into_iter()
            .chain(own)
            .map(|(prefix, uri)| (declaration(prefix), uri))
            .collect();
        let attributes = self
            .in_tag(element, Kind::Attribute)
            .map(|it| (&*self.label(it).name, self.own_text(it)));
        let mut all: Vec<(&str, &str)> =
            declarations.iter().map(|(name, uri)| (&**name, *uri)).chain(attributes).collect();
        if style == Style::Canonical {
            all.sort_unstable();
        }
        for (name, value) in all {
            text.extend([" ", name, "=\""]);
            escape(value, ALL_SPECIAL, text);
            text.push('"');
        }
    }

    /// The prefixes that a subtree uses and does not declare, with their namespaces.
    fn inherited(&self, top: u32) -> BTreeMap<&str, &str> {
        let mut declared_until: HashMap<&str, u32> = HashMap::new();
        let mut inherited = BTreeMap::new();
        for index in self.subtree(top) {
            let (label, prefix) = (self.label(index), self.name(Node::at(index)).prefix());
            for declaration in self.in_tag(index, Kind::Namespace) {
                let until = declared_until.entry(&self.label(declaration).name).or_default();
                *until = self.subtree(index).end.max(*until);
            }
            if !label.uri.is_empty()
                && prefix != "xml"
                && declared_until.get(prefix).is_none_or(|&it| it <= index)
            {
                inherited.insert(prefix, &*label.uri);
            }
        }
        inherited
    }
}

const ALL_SPECIAL: &str = "&<>\"\t\n\r";

fn escape(mut value: &str, special: &str, text: &mut String) {
    while let Some(at) = value.bytes().position(|it| it <= b'>' && special.as_bytes().contains(&it))
    {
        let reference = match value.as_bytes()[at] {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'"' => "&quot;",
            b'\t' => "&#9;",
            b'\n' => "&#10;",
            _ => "&#13;",
        };
        text.extend([&value[..at], reference]);
        value = &value[at + 1..];
    }
    text.push_str(value);
}

fn write_instruction(target: &str, data: &str, style: Style, text: &mut String) {
    let space = if data.is_empty() && style == Style::Plain { "" } else { " " };
    text.extend(["<?", target, space, data, "?>"]);
}

fn write_doctype(dtd: &Dtd, text: &mut String) {
    dtd.instructions
        .iter()
        .for_each(|it| write_instruction(&it.name, &it.value, Style::Canonical, text));
    if dtd.notations.is_empty() {
        return;
    }
    text.extend(["<!DOCTYPE ", &dtd.name, " [\n"]);
    for (name, Notation { public, system }) in &dtd.notations {
        text.extend(["<!NOTATION ", name, if public.is_some() { " PUBLIC" } else { " SYSTEM" }]);
        for id in public.iter().chain(system) {
            let quote = if id.contains('\'') { "\"" } else { "'" };
            text.extend([" ", quote, id, quote]);
        }
        text.push_str(">\n");
    }
    text.push_str("]>\n");
}
