//! The flags, and the work that they ask for.

use std::path::{Path, PathBuf};

use demo_cli::Failure;
use opg_runtime::source::{Access, Source};
use xml_demo::{Entities, Error, Extraction, Form, Processor, Query};

use crate::refusals::refuse_query;

/// Checks XML on all cores and counts its elements and attributes, answers an XPath query, or prints
/// a table of its records.
///
/// Exit codes: 0 fine, 1 malformed input or a limit passed, 2 wrong usage or an I/O failure,
/// 3 nothing matched.
#[derive(clap::Parser)]
#[command(version)]
#[command(mut_arg("field", |it| it.value_name("NAME=XPATH")))]
#[command(mut_arg("list", |it| it.value_name("NAME=XPATH")))]
#[command(mut_group("columns", |it| it.requires("each").conflicts_with_all(["xpath", "text", "layout"])))]
#[command(mut_arg("raw", |it| it.requires("csv")))]
#[command(mut_arg("skip_bad", |it| it.requires("each").conflicts_with("xpath")))]
pub struct Arguments {
    /// Print the results of an XPath 1.0 query, one a line: an element as XML, anything else as its value
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, group = "query")]
    xpath: Option<String>,
    /// The same for the records that --field and --skip-bad speak of
    #[arg(long, value_name = "XPATH", group = "query")]
    pub each: Option<String>,
    #[command(flatten)]
    pub table: demo_cli::TableOptions,
    #[command(flatten)]
    pub skip: demo_cli::SkipOptions,
    /// Read characters that XML does not allow, references to them, and stray bytes as U+FFFD
    #[arg(long)]
    pub replace_invalid: bool,
    /// Read several documents that are joined in one input, each in turn
    #[arg(long)]
    pub documents: bool,
    /// Print elements as their string values too
    #[arg(long, requires = "query")]
    text: bool,
    /// Print only the number of results
    #[arg(long, requires = "query", group = "layout")]
    pub count: bool,
    /// End each result with NUL in place of a line end
    #[arg(long, requires = "query", group = "layout")]
    pub null: bool,
    /// Print the results as a JSON array
    #[arg(long, requires = "query", group = "layout")]
    pub json: bool,
    /// Bind a prefix for the query; those declared on the root element are bound already
    #[arg(long, value_name = "PREFIX=URI", value_parser = binding)]
    ns: Vec<(String, String)>,
    /// Match names by their local part alone
    #[arg(long)]
    ignore_namespaces: bool,
    /// Take entity declarations from this local file
    #[arg(long, value_name = "FILE")]
    pub dtd: Option<PathBuf>,
    /// Print the document in the second canonical form of the W3C conformance suite
    #[arg(long, conflicts_with = "query")]
    pub canonical: bool,
    /// How many times the document's size entities may add to it; it counts as at least 100 kB
    #[arg(long, value_name = "FACTOR", default_value_t = Processor::DEFAULT_ENTITY_GROWTH)]
    max_entity_growth: u64,
    /// How many constructs of the query may be open at once; at most 500
    #[arg(long, value_name = "N", default_value_t = Query::DEFAULT_MAX_DEPTH)]
    max_query_depth: usize,
    #[command(flatten)]
    pub options: demo_cli::Options,
}

fn binding(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(prefix, uri)| !prefix.is_empty() && !uri.is_empty());
    let (prefix, uri) =
        parts.ok_or("expected a prefix and a namespace, such as t=http://example.org/ns")?;
    Ok((prefix.to_owned(), uri.to_owned()))
}

impl Arguments {
    pub fn processor(&self) -> Result<Processor, Failure> {
        let processor = Processor::new()
            .max_entity_growth(self.max_entity_growth)
            .replace_invalid(self.replace_invalid);
        let entities = self.dtd.as_deref().map(read_entities).transpose()?;
        Ok(entities.into_iter().fold(processor, Processor::entities))
    }

    /// `None` if there is no query.
    pub fn extraction(&self) -> Result<Option<Extraction>, Failure> {
        let Some(text) = self.xpath.as_ref().or(self.each.as_ref()) else { return Ok(None) };
        let query = self.query(text, "the query")?;
        if self.each.is_some() && !query.selects_nodes() {
            let report = "error: `--each` needs nodes, not a number, a string or a boolean";
            return Err(Failure::Unusable(report.to_owned()));
        }
        if let Some(table) = self.table.table() {
            let fields = self
                .table
                .columns()
                .map(|it| self.query(it.path, &format!("the field {}", it.name)));
            let rows = Extraction::rows(query, table, fields.collect::<Result<_, _>>()?);
            let lists = self.table.columns().enumerate().filter(|it| it.1.is_list).map(|it| it.0);
            return Ok(Some(
                lists.fold(rows, Extraction::list).drop_unknown_entities(self.skip.skip_bad),
            ));
        }
        let form = match (self.count, self.text) {
            // Dropped records can only be reported during the parse if results come then.
            (true, _) if !self.skip.skip_bad => Form::Count,
            (false, false) => Form::Xml,
            _ => Form::Text,
        };
        Ok(Some(Extraction::new(query, form).drop_unknown_entities(self.skip.skip_bad)))
    }

    /// The records that may be dropped.
    pub fn skipped(&self) -> Result<Option<Query>, Failure> {
        let Some(text) = self.each.as_ref().filter(|_| self.skip.skip_bad) else { return Ok(None) };
        let report =
            "error: with `--skip-bad`, the steps of `--each` must go down, and end at elements";
        let query = Some(self.query(text, "the query")?).filter(Query::names_records);
        query.map(Some).ok_or(Failure::Unusable(report.to_owned()))
    }

    fn query(&self, text: &str, name: &str) -> Result<Query, Failure> {
        let query = Query::with_max_depth(text, self.max_query_depth)
            .map_err(|it| refuse_query(it, name))?;
        let query = self.ns.iter().fold(query, |query, (prefix, uri)| query.namespace(prefix, uri));
        Ok(query.ignore_namespaces(self.ignore_namespaces))
    }
}

fn read_entities(path: &Path) -> Result<Entities, Failure> {
    let name = demo_cli::printable(path);
    let unreadable = |error| Failure::Unusable(format!("error: cannot read {name}: {error}"));
    let source = Source::open(path, Access::Read).map_err(unreadable)?;
    Entities::read(source).map_err(|error| match error {
        Error::Malformed(error) => Failure::Malformed(error.report(&name).to_string()),
        other => Failure::Unusable(format!("error: {name}: {other}")),
    })
}
