//! The report as one page that needs no other file.

use anyhow::Result;
use html_escape::{encode_double_quoted_attribute, encode_text};

use super::every_measurement;
use super::sections::SECTIONS;
use crate::output::printable;
use crate::render::plot::Chart;
use crate::render::table::Table;
use crate::results::Runs;

const FRAME: &str = include_str!("frame.html");

pub fn page(machines: &[Runs], charts: &[Chart]) -> Result<String> {
    let mut links = String::new();
    let mut sections = String::new();
    for section in &SECTIONS {
        let tables = section.tables(machines);
        let Some(first) = tables.first() else { continue };
        let name = section.name;
        let title = encode_text(&first.title);
        links += &format!("<a href=\"#{name}\">{title}</a>\n");
        sections += &format!("<h2 id=\"{name}\">{title}</h2>\n");
        sections.extend(tables.iter().map(Table::to_html));
        for chart in charts.iter().filter(|chart| section.charts.contains(&chart.name)) {
            let label = encode_double_quoted_attribute(&chart.title);
            sections += &format!(
                "<figure class=\"wide\" role=\"img\" aria-label=\"{label}\">\n{}</figure>\n",
                chart.svg()?
            );
        }
    }
    for sweep in machines.iter().filter_map(|runs| runs.sweep.as_ref()) {
        let all = every_measurement(sweep);
        sections += &format!(
            "<details><summary>All {} measurements</summary>\n{}</details>\n",
            all.rows.len(),
            all.to_html()
        );
    }
    let origin = printable(&machines.iter().map(Runs::origin).collect::<Vec<_>>().join("; "));
    let body = format!(
        "<p>{}.</p>\n<nav>\n{links}<a href=\"#method\">Method</a>\n</nav>\n{sections}",
        encode_text(&origin)
    );
    Ok(FRAME.replacen("<!-- results -->", &body, 1))
}
