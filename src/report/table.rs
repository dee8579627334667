//! Tables, for the page and as CSV.

use std::iter::repeat;

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::markup::{escape, shown_to};
use crate::base::text::inert_cell;
use crate::problem::percentage;

/// The page shows no more rows than this. The CSV file has them all.
pub const MOST_SHOWN: usize = 200;
/// The digits of the largest figure in a column of measures.
const MEASURE_DIGITS: f64 = 5.0;

pub struct Table {
    columns: Vec<Column>,
    pub rows: Vec<Vec<Value>>,
    /// A last row for the page alone, so that a spreadsheet can sum the columns.
    total: Option<Vec<Value>>,
    /// Each row with a multiple of this number is a total of those before.
    totals_every: usize,
}

struct Column {
    name: String,
    unit: String,
    style: Style,
}

/// How the page writes numbers.
#[derive(Clone, Copy)]
enum Style {
    Significant,
    /// With the same decimals in every row.
    Measure,
    /// A ratio of demand to limit.
    Percentage,
}

impl Column {
    fn title(&self, name: &str) -> String {
        if self.unit.is_empty() { name.into() } else { format!("{name} ({})", self.unit) }
    }
}

/// A row is a tuple or a list, in which a further list takes a cell for each item. It is cut or filled to fit.
fn cells(row: impl Serialize, count: usize) -> Vec<Value> {
    let items = |value: Value| if let Value::Array(items) = value { items } else { vec![value] };
    items(json!(row)).into_iter().flat_map(items).chain(repeat(Value::Null)).take(count).collect()
}

impl Table {
    pub fn new(header: &[impl ToString], rows: impl IntoIterator<Item: Serialize>) -> Self {
        Self::of_cells(header, rows.into_iter().map(|row| cells(row, header.len())).collect())
    }

    fn of_cells(header: &[impl ToString], rows: Vec<Vec<Value>>) -> Self {
        let column = |name: String| Column { name, unit: String::new(), style: Style::Significant };
        let columns = header.iter().map(ToString::to_string).map(column).collect();
        Self { columns, rows, total: None, totals_every: usize::MAX }
    }

    /// A row for each record, and a column for each key that any has, but those in `skipped`. A point, a list or a
    /// nested record takes a column for each of its parts.
    pub fn of_records(records: &[impl Serialize], skipped: &[&str]) -> Self {
        let flat = |record: Value| {
            let mut cells = Map::new();
            let kept = record.as_object().into_iter().flatten().filter(|(key, _)| !skipped.contains(&key.as_str()));
            kept.for_each(|(key, value)| flatten(key.clone(), value, &mut cells));
            cells
        };
        let records: Vec<Map<String, Value>> = records.iter().map(|record| flat(json!(record))).collect();
        let columns: Map<_, _> = records.iter().flat_map(Map::keys).map(|key| (key.clone(), Value::Null)).collect();
        let header: Vec<String> = columns.into_iter().map(|(key, _)| key).collect();
        let row = |record: &Map<_, _>| header.iter().map(|key| record.get(key).cloned().unwrap_or_default()).collect();
        Self::of_cells(&header, records.iter().map(row).collect())
    }

    /// Adds a first column that counts the rows from `first`, unless there is one of that name.
    pub fn numbered(mut self, name: &str, first: usize) -> Self {
        if !self.columns.iter().any(|other| other.name == name) {
            self.columns.insert(0, Column { name: name.into(), unit: String::new(), style: Style::Significant });
            self.rows.iter_mut().zip(first..).for_each(|(row, number)| row.insert(0, number.into()));
        }
        self
    }

    fn styled(mut self, name: &str, unit: &str, style: Style) -> Self {
        for column in self.columns.iter_mut().filter(|column| column.name == name) {
            (column.unit, column.style) = (unit.into(), style);
        }
        self
    }

    /// Names the unit of a column, if there is such a column.
    pub fn with_unit(self, name: &str, unit: &str) -> Self {
        self.styled(name, unit, Style::Significant)
    }

    /// The same, and lines up its decimal points.
    pub fn measured(self, name: &str, unit: &str) -> Self {
        self.styled(name, unit, Style::Measure)
    }

    pub fn percentage(self, name: &str) -> Self {
        self.styled(name, "", Style::Percentage)
    }

    pub fn with_total(self, row: impl Serialize) -> Self {
        Self { total: Some(cells(row, self.columns.len())), ..self }
    }

    pub fn with_totals_every(self, rows: usize) -> Self {
        Self { totals_every: rows, ..self }
    }

    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.columns.len()).rev() {
            if self.rows.iter().all(|row| row[column].is_null()) {
                self.columns.remove(column);
                self.rows.iter_mut().chain(&mut self.total).for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    /// The decimals of a column of measures. `None` if its figures are too large or small for any.
    fn decimals(&self, column: usize) -> Option<usize> {
        let largest = self.rows.iter().filter_map(|row| row[column].as_f64()).map(f64::abs).fold(0.0, f64::max);
        let decimals = (MEASURE_DIGITS - 1.0 - libm::log10(largest).floor()).max(0.0);
        (1e-4..1e12).contains(&largest).then_some(decimals as usize)
    }

    /// Numbers with no other style have at most `digits` significant digits.
    pub fn html(&self, digits: usize) -> String {
        let is_text = |column: usize| self.rows.iter().take(MOST_SHOWN).any(|row| row[column].is_string());
        let classes: Vec<&str> =
            (0..self.columns.len()).map(|c| if is_text(c) { " class=\"text\"" } else { "" }).collect();
        let line = |tag: &str, is_total: bool, cells: Vec<String>| {
            let cells =
                cells.iter().zip(&classes).map(|(cell, class)| format!("<{tag}{class}>{}</{tag}>", escape(cell)));
            format!("<tr{}>{}</tr>\n", if is_total { " class=\"total\"" } else { "" }, cells.collect::<String>())
        };
        let decimals: Vec<Option<usize>> = (0..self.columns.len()).map(|column| self.decimals(column)).collect();
        let text = |(c, cell): (usize, &Value)| match (self.columns[c].style, cell.as_f64(), decimals[c]) {
            (Style::Percentage, Some(ratio), _) => percentage(ratio),
            (Style::Measure, Some(value), Some(decimals)) => {
                // What rounds to nothing has no sign.
                let is_nothing = value.abs() < 0.5 * libm::exp10(-(decimals as f64));
                format!("{:.decimals$}", if is_nothing { 0.0 } else { value })
            }
            _ => shown_to(cell, digits),
        };
        let titles = self.columns.iter().map(|column| column.title(&column.name.replace('_', " "))).collect();
        let mut html = format!("<thead>{}</thead>\n", line("th", false, titles).trim_end());
        for (row, number) in self.rows.iter().take(MOST_SHOWN).zip(1_usize..) {
            html += &line("td", number.is_multiple_of(self.totals_every), row.iter().enumerate().map(text).collect());
        }
        let sum = |(c, cell): (usize, &Value)| if cell.is_null() { String::new() } else { text((c, cell)) };
        html.extend(self.total.iter().map(|row| line("td", true, row.iter().enumerate().map(sum).collect())));
        let rest = match self.rows.len() {
            count if count > MOST_SHOWN => {
                let total = if self.total.is_some() { " The total is of all." } else { "" };
                format!("<p class=\"note\">The first {MOST_SHOWN} of {count} rows.{total}</p>")
            }
            _ => String::new(),
        };
        format!("<div class=\"scroll\"><table>\n{html}</table></div>{rest}\n")
    }

    /// Numbers keep all their digits.
    pub fn csv(&self) -> Vec<u8> {
        let cell = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => inert_cell(text),
            other => other.to_string(),
        };
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        let header = self.columns.iter().map(|column| inert_cell(&column.title(&column.name))).collect::<Vec<_>>();
        for row in [header].into_iter().chain(self.rows.iter().map(|row| row.iter().map(cell).collect())) {
            writer.write_record(row).expect("writing to memory cannot fail");
        }
        writer.into_inner().expect("writing to memory cannot fail")
    }
}

fn flatten(key: String, value: &Value, cells: &mut Map<String, Value>) {
    match value {
        Value::Array(parts) if matches!(key.as_str(), "from" | "to") => {
            cells.extend(parts.iter().zip(["x", "y", "z"]).map(|(part, axis)| (format!("{key}_{axis}"), part.clone())));
        }
        Value::Array(parts) => parts.iter().zip(1..).for_each(|(part, n)| flatten(format!("{key}_{n}"), part, cells)),
        Value::Object(parts) => parts.iter().for_each(|(name, part)| flatten(format!("{key}_{name}"), part, cells)),
        _ => drop(cells.insert(key, value.clone())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_become_rows_and_formulas_stay_text() {
        let records = [json!({ "from": [0, -1.5], "group": "=1+1" }), json!({ "group": "a,b", "size": { "h": 0.1 } })];
        let csv = Table::of_records(&records, &[]).numbered("member", 1).csv();
        assert_eq!(csv, b"member,from_x,from_y,group,size_h\n1,0,-1.5,'=1+1,\n2,,,\"a,b\",0.1\n");
    }
}
