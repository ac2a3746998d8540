//! The templates. Whatever they print is escaped, so no caller has to remember to.

use std::sync::LazyLock;

use blindrank_protocol::{Address, Attempt};
use minijinja::syntax::SyntaxConfig;
use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value, escape_formatter};

use crate::text::{ether, printable, utc};

static TEMPLATES: LazyLock<Environment<'static>> = LazyLock::new(environment);

fn source(name: &str) -> Option<&'static str> {
    Some(match name {
        "charts.html" => include_str!("../../templates/charts.html"),
        "index.html" => include_str!("../../templates/index.html"),
        "layout.html" => include_str!("../../templates/layout.html"),
        "results.html" => include_str!("../../templates/results.html"),
        "style.css" => include_str!("../../templates/style.css"),
        "survey.html" => include_str!("../../templates/survey.html"),
        "terms.html" => include_str!("../../templates/terms.html"),
        "workers.html" => include_str!("../../templates/workers.html"),
        _ => return None,
    })
}

/// JSON has an address in lower case, and people know it with its checksum.
fn checksummed(address: String) -> String {
    address.parse::<Address>().map_or(address, |address| address.to_string())
}

fn environment() -> Environment<'static> {
    let mut templates = Environment::new();
    let syntax = SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build();
    templates.set_syntax(syntax.unwrap_or_default());
    templates.set_loader(|name| Ok(source(name).map(String::from)));
    templates.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    templates.set_auto_escape_callback(|_| AutoEscape::Html);
    // HTML's escapes leave in place the characters that reorder a line.
    templates.set_formatter(|out, state, value| match value.as_str() {
        Some(text) if !value.is_safe() => escape_formatter(out, state, &printable(text).into()),
        _ => escape_formatter(out, state, value),
    });
    templates.add_filter("checksummed", checksummed);
    templates.add_filter("ether", |wei: String| ether(wei));
    templates.add_filter("step_name", Attempt::step_name);
    templates.add_filter("utc", utc);
    templates
}

/// Only a mistake in a template can fail this, and then the page says what it is.
pub(super) fn render(name: &str, page: Value) -> String {
    let rendered = TEMPLATES.get_template(name).and_then(|template| template.render(page));
    rendered.unwrap_or_else(|error| {
        let cause = error.to_string();
        format!("This page cannot be drawn; please report it: {}", minijinja::HtmlEscape(&cause))
    })
}
