//! A table of text, for the terminal, Markdown or HTML.

use html_escape::encode_text;

use crate::output::printable;
use crate::results::slices::distinct;

pub struct Table {
    pub title: String,
    /// How to read it. Shown with the table in every form.
    pub caption: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(
        title: &str,
        caption: impl Into<String>,
        header: impl IntoIterator<Item: ToString>,
    ) -> Self {
        Table {
            title: title.to_owned(),
            caption: caption.into(),
            header: header.into_iter().map(|cell| printable(&cell.to_string())).collect(),
            rows: Vec::new(),
        }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item: ToString>) {
        self.rows.push(row.into_iter().map(|cell| printable(&cell.to_string())).collect());
    }

    /// Ends the caption with where the figures came from.
    pub fn with_origin(self, origin: &str) -> Self {
        Table { caption: format!("{} {origin}.", self.caption).trim_start().into(), ..self }
    }

    /// Joins labelled tables of one kind on their first column. None if there are none.
    ///
    /// A label is a list with commas. Columns are headed by its first item where that tells the tables
    /// apart, and the caption has the whole of it.
    pub fn side_by_side(tables: &[(String, Table)]) -> Option<Self> {
        let (_, first) = tables.first()?;
        let start = |label: &str| label.split(", ").next().unwrap_or_default().to_owned();
        let are_short =
            distinct(tables.iter().map(|(label, _)| start(label))).len() == tables.len();
        let captions = match tables.iter().all(|(_, table)| table.caption == first.caption) {
            true => format!(
                "{} {}.",
                first.caption,
                Vec::from_iter(tables.iter().map(|(label, _)| &**label)).join("; ")
            ),
            false => Vec::from_iter(
                tables.iter().map(|(label, table)| format!("{label}: {}", table.caption)),
            )
            .join(" "),
        };
        let mut joined = Table::new(&first.title, captions.trim_start(), first.header.first());
        // A name may head several rows, so its second row in one table meets its second in the next.
        let keys = |table: &Table| -> Vec<(String, usize)> {
            let earlier = |at: usize| {
                table.rows[..at].iter().filter(|row| row[0] == table.rows[at][0]).count()
            };
            (0..table.rows.len()).map(|at| (table.rows[at][0].clone(), earlier(at))).collect()
        };
        let all_keys = distinct(tables.iter().flat_map(|(_, table)| keys(table)));
        joined.rows = all_keys.iter().map(|(name, _)| vec![name.clone()]).collect();
        for (label, table) in tables {
            let label = if are_short { start(label) } else { label.clone() };
            let headings = table.header[1..].iter().map(|heading| format!("{label}: {heading}"));
            joined.header.extend(headings.map(|heading| printable(&heading)));
            let own_keys = keys(table);
            for (row, key) in joined.rows.iter_mut().zip(&all_keys) {
                let found = own_keys.iter().position(|own| own == key);
                row.extend(found.iter().flat_map(|&at| table.rows[at][1..].to_vec()));
                row.resize(joined.header.len(), String::new());
            }
        }
        Some(joined)
    }

    /// A comma in a heading starts a new line, which keeps the columns narrow.
    pub fn to_text(&self) -> String {
        let headings: Vec<Vec<&str>> =
            self.header.iter().map(|heading| heading.split(", ").collect()).collect();
        let height = headings.iter().map(Vec::len).max().unwrap_or(0);
        let mut lines: Vec<Vec<&str>> = (0..height)
            .map(|line| {
                headings.iter().map(|parts| parts.get(line).copied().unwrap_or("")).collect()
            })
            .collect();
        lines.extend(self.rows.iter().map(|row| row.iter().map(String::as_str).collect()));
        let widths: Vec<usize> = (0..self.header.len())
            .map(|column| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0))
            .collect();
        let rules: Vec<String> = widths.iter().map(|&width| "-".repeat(width)).collect();
        lines.insert(height, rules.iter().map(String::as_str).collect());

        let mut text = format!("{}\n{}\n\n", self.title, printable(&self.caption));
        for line in lines {
            let cells: Vec<String> =
                line.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
            text += cells.join("  ").trim_end();
            text += "\n";
        }
        text
    }

    /// Without the title, which the page's own heading gives.
    pub fn to_markdown(&self) -> String {
        let line = |cells: &[String]| {
            let cells: Vec<String> = cells.iter().map(|cell| escape_markdown(cell)).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        let rows: String = self.rows.iter().map(|row| line(row)).collect();
        let table = format!("{}|{}\n{rows}", line(&self.header), "---|".repeat(self.header.len()));
        match &*self.caption {
            "" => table,
            caption => format!("{table}\n{}\n", escape_markdown(caption)),
        }
    }

    /// Without the title, like the Markdown.
    pub fn to_html(&self) -> String {
        let line = |tag: &str, cells: &[String]| {
            let cell = |text: &String| {
                // Names and figures stay on one line; sentences and headings may wrap.
                let class = if text.chars().count() > 24 { " class=\"long\"" } else { "" };
                format!("<{tag}{class}>{}</{tag}>", encode_text(text))
            };
            format!("<tr>{}</tr>\n", cells.iter().map(cell).collect::<String>())
        };
        let rows: String = self.rows.iter().map(|row| line("td", row)).collect();
        format!(
            "<div class=\"wide\"><table>\n<thead>{}</thead>\n<tbody>\n{rows}</tbody></table></div>\n<p class=\"caption\">{}</p>\n",
            line("th", &self.header),
            encode_text(&printable(&self.caption)),
        )
    }
}

pub fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        if "\\`*_[]<>|&~$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> Table {
        let mut table = Table::new("Title", "<i>", ["name", "GB/s, share"]);
        table.push(["<b>|\n", "1"]);
        table
    }

    #[test]
    fn text_lines_up_under_stacked_headings() {
        assert_eq!(
            example().to_text(),
            "Title\n<i>\n\nname   GB/s\n       share\n-----  -----\n<b>|\u{fffd}  1\n"
        );
    }

    #[test]
    fn tables_side_by_side_keep_every_row_of_each() {
        let table = |label: &str, rows: &[[&str; 2]]| {
            let mut table = Table::new("Title", "", ["name", "x"]);
            rows.iter().for_each(|row| table.push(row));
            (label.to_owned(), table)
        };
        let tables = [table("A", &[["a", "1"], ["b", "2"]]), table("B", &[["b", "3"], ["b", "4"]])];
        let joined = Table::side_by_side(&tables).unwrap();
        assert_eq!(joined.header, ["name", "A: x", "B: x"]);
        let headed = |labels: [&str; 2]| {
            Table::side_by_side(&labels.map(|label| table(label, &[]))).unwrap()
        };
        assert_eq!(headed(["A, 1", "B, 2"]).header, ["name", "A: x", "B: x"]);
        assert_eq!(headed(["A, 1", "B, 2"]).caption, "A, 1; B, 2.");
        assert_eq!(headed(["A, 1", "A, 2"]).header, ["name", "A, 1: x", "A, 2: x"]);
        assert_eq!(joined.rows, [["a", "1", ""], ["b", "2", "3"], ["b", "", "4"]]);
    }

    #[test]
    fn headings_lose_their_control_characters() {
        let table = Table::new("Title", "", ["a\u{1b}"]);
        assert!(!(table.to_text() + &table.to_html()).contains('\u{1b}'));
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(
            example().to_markdown(),
            "| name | GB/s, share |\n|---|---|\n| \\<b\\>\\|\u{fffd} | 1 |\n\n\\<i\\>\n"
        );
        let html = example().to_html();
        assert!(
            html.contains("<td>&lt;b&gt;|") && html.contains("&lt;i&gt;") && !html.contains("<b>")
        );
    }
}
