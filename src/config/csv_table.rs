//! Tables with a header, as spreadsheets save them and people type them.
//!
//! The header is the first row that names every required column, under whichever delimiter splits it best. So titles
//! and notes may stand above it, and columns may come in any order, beside others that nobody reads. A row of
//! units may stand under it.

use csv::StringRecord;

use super::Field;
use super::csv_number::{DecimalMark, folded};
use super::csv_units::Unit;
use super::encoding::{UNREADABLE, UNREADABLE_CAUSE};
use crate::base::text::{composed, counted};
use crate::base::{Error, Result};

/// In order of preference, for a header of one column.
const DELIMITERS: [u8; 4] = [b';', b'\t', b'|', b','];
/// The header is among this many rows.
const DEEPEST_HEADER: usize = 100;
/// Bounds the work of matching each heading with each column.
const MOST_COLUMNS: usize = 20_000;
/// The characters of a faulty cell that a message shows.
const LONGEST_SHOWN: usize = 60;

/// A column's name, then any others that it goes by, such as `&["node", "id", "label"]`.
pub type Column<'a> = &'a [&'a str];

/// The name of each column that was found, and its place in a row.
type Places = Vec<(String, usize)>;

/// What the required columns hold.
#[derive(Clone, Copy)]
enum Content {
    Numbers,
    /// Numbers, each column in a unit of its own.
    Variables,
    Labels,
    /// Names, beside optional columns of numbers.
    Names,
    /// Any text, so that no row can be told to be one of units.
    Texts,
}

pub struct CsvTable {
    file: String,
    /// The name of each column that was asked for and found, with its place in a row.
    places: Places,
    /// Each row, after its line number.
    rows: Vec<(usize, StringRecord)>,
    mark: DecimalMark,
    /// The one that its header or its row of units names, such as `mm`.
    pub length_unit: Option<&'static str>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a CsvTable,
    line: usize,
    cells: &'a StringRecord,
}

/// A cell that is not empty.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    row: Row<'a>,
    column: &'a str,
    pub text: &'a str,
}

impl CsvTable {
    /// Reads the file that `field` names, which must have from 1 to `most_rows` rows. Some required column must be one
    /// of numbers, so that no row of data looks like a row of units.
    pub fn read(field: &Field, required: &[Column], optional: &[Column], most_rows: usize) -> Result<Self> {
        let file = field.text()?;
        Self::parse(file, &field.source().text_of(file)?, [required, optional], most_rows, Content::Numbers)
    }

    /// The same for a table of variables, whose headings may name different units.
    pub fn read_variables(field: &Field, required: &[Column], most_rows: usize) -> Result<Self> {
        let file = field.text()?;
        Self::parse(file, &field.source().text_of(file)?, [required, &[]], most_rows, Content::Variables)
    }

    /// The same for a table whose required columns hold labels that differ within a row, such as a member's ends.
    pub fn read_labels(field: &Field, required: &[Column], optional: &[Column], most_rows: usize) -> Result<Self> {
        let file = field.text()?;
        Self::parse(file, &field.source().text_of(file)?, [required, optional], most_rows, Content::Labels)
    }

    /// The same for a table whose required columns hold names, and whose numbers are all in optional ones.
    pub fn read_named(field: &Field, required: &[Column], optional: &[Column], most_rows: usize) -> Result<Self> {
        let file = field.text()?;
        Self::parse(file, &field.source().text_of(file)?, [required, optional], most_rows, Content::Names)
    }

    /// A table of variables that is no part of a problem, from its required and optional `columns`. Only if some
    /// required one `has_numbers` may it have a row of units.
    pub fn of_text(
        file: &str,
        text: &str,
        columns: [&[Column]; 2],
        most_rows: usize,
        has_numbers: bool,
    ) -> Result<Self> {
        Self::parse(file, text, columns, most_rows, if has_numbers { Content::Variables } else { Content::Texts })
    }

    fn parse(file: &str, text: &str, columns: [&[Column]; 2], most_rows: usize, content: Content) -> Result<Self> {
        let [required, optional] = columns;
        let fault = |line: usize, cause: String| Error::input(cause).at(format!("{file}:{line}"));
        let (delimiter, header_line, header) = find_header(file, text, required)?;
        let places = place_columns(&header, required, optional).map_err(|cause| fault(header_line, cause))?;
        let mut length_unit = None;
        if !matches!(content, Content::Variables | Content::Texts) {
            let help = "give every column in the problem file's units; if they are, correct the header";
            length_unit = refuse_mixed_lengths(&header, &places, Unit::in_heading)
                .map_err(|error| error.help(help).at(format!("{file}:{header_line}")))?;
        }
        let mut body = records(text, delimiter).skip_while(|(line, _)| *line <= header_line).peekable();
        if let Some((line, units)) = body.next_if(|(_, cells)| is_units(cells, &places, required.len(), content)) {
            let help = "give every column in the problem file's units; if they are, delete this row";
            length_unit = refuse_mixed_lengths(&units, &places, Unit::of)
                .map_err(|error| error.help(help).at(format!("{file}:{line}")))?
                .or(length_unit);
        }
        let mut rows = Vec::new();
        for (line, cells) in body {
            let is_unreadable = |place: usize| cells.get(place).is_some_and(|cell| cell.contains(UNREADABLE));
            if let Some((column, _)) = places.iter().find(|(_, place)| is_unreadable(*place)) {
                return Err(fault(line, format!("the text in `{column}` {UNREADABLE_CAUSE}")));
            }
            let (filled, named) = (width(&cells), width(&header));
            if rows.len() == most_rows {
                return Err(fault(line, format!("the table has more than the limit of {most_rows} rows")));
            } else if filled > named {
                let cause = format!("this row has {filled} cells, but the header names {}", counted(named, "column"));
                return Err(fault(line, cause).help("if numbers have decimal commas, separate the cells with `;`"));
            } else if ["total", "totals", "sum"].contains(&key(&cells[0]).as_str()) {
                return Err(fault(line, "this looks like a row of totals".into()).help("delete it, or rename it"));
            }
            rows.push((line, cells));
        }
        let Some(&(last, _)) = rows.last() else {
            return Err(fault(header_line, "the table has no rows below its header".into()));
        };
        // An open quotation mark swallows every row after it.
        let quotes: usize = text.lines().skip(last - 1).map(|line| line.matches('"').count()).sum();
        if quotes % 2 == 1 && rows[rows.len() - 1].1.iter().any(|cell| cell.contains('\n')) {
            return Err(fault(last, "a quotation mark in this row is never closed".into()));
        }
        let cells = rows.iter().flat_map(|(_, cells)| places.iter().filter_map(|(_, place)| cells.get(*place)));
        // A lone column has no delimiter to hint at its decimal mark.
        let delimiter = if width(&header) == 1 { b'\t' } else { delimiter };
        Ok(Self { mark: DecimalMark::of(cells, delimiter), file: file.into(), places, rows, length_unit })
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.rows.iter().map(|(line, cells)| Row { table: self, line: *line, cells })
    }

    /// Whether the header has this column, given by its first name.
    pub fn has(&self, column: &str) -> bool {
        self.places.iter().any(|(name, _)| name == column)
    }
}

impl<'a> Row<'a> {
    /// `None` if the table lacks the column, or the cell is empty.
    pub fn get(&self, column: &str) -> Option<Cell<'a>> {
        let (column, place) = self.table.places.iter().find(|(name, _)| name == column)?;
        let text = self.cells.get(*place)?;
        // After a space, the CSV parser takes quotation marks for part of the text.
        let text = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text).trim();
        (!text.is_empty()).then_some(Cell { row: *self, column, text })
    }

    pub fn require(&self, column: &str) -> Result<Cell<'a>> {
        self.get(column).ok_or_else(|| self.error(format!("this row has no value for `{column}`")))
    }

    /// An input error at this row's line.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::input(cause).at(self.place())
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.table.file, self.line)
    }
}

impl<'a> Cell<'a> {
    /// The text as a label to look up: in lower case, and `12` for `12.0` or `1.2e1`.
    pub fn label(&self) -> String {
        match self.number() {
            Ok(number) if number.fract() == 0.0 && number.abs() < 1e15 => (number as i64).to_string(),
            _ => folded(self.text),
        }
    }

    /// "`column` is "7", but must be ...".
    pub fn must_be(&self, wanted: &str) -> Error {
        let shown: String = self.text.chars().take(LONGEST_SHOWN).collect();
        self.row.error(format!("`{}` is {shown:?}, but must be {wanted}", self.column))
    }

    /// A finite number that passes `test`, which `wanted` puts in words.
    pub fn number_where(&self, wanted: &str, test: impl Fn(f64) -> bool) -> Result<f64> {
        let number = self.row.table.mark.read(self.text).map_err(|doubt| {
            let error = self.row.error(format!("`{}` is {:?}, which is ambiguous: {doubt}", self.column, self.text));
            error.help("write numbers with one kind of decimal mark, and no separator between thousands")
        })?;
        number.filter(|&number| number.is_finite() && test(number)).ok_or_else(|| self.must_be(wanted))
    }

    pub fn number(&self) -> Result<f64> {
        self.number_where("a finite number", |_| true)
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_where("a finite number above 0", |number| number > 0.0)
    }
}

/// The rows that hold anything but a `# comment`, trimmed, each after its line number.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, StringRecord)> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    // Reading valid text from memory, with rows of any length, cannot fail.
    let all = builder.from_reader(text.as_bytes()).into_records().map_while(|record| record.ok());
    all.filter(|cells| width(cells) > 0 && !cells[0].starts_with("# ")).map(|cells| {
        let (line, start) = cells.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        // The parser's position lies before any empty lines that it skipped.
        (line + text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count(), cells)
    })
}

/// Whether `cells` are units, and could be no valid row of data. The first `required` of `places` must have values.
fn is_units(cells: &StringRecord, places: &Places, required: usize, content: Content) -> bool {
    let texts: Vec<&str> = places.iter().map(|(_, place)| cells.get(*place).unwrap_or_default()).collect();
    let Some(units) = texts.iter().map(|text| Unit::of(text)).collect::<Option<Vec<Unit>>>() else {
        return matches!(content, Content::Numbers) && is_titled_units(&texts, required);
    };
    let is_blank = |unit: &Unit| *unit == Unit::Blank;
    // A row with nothing but a note in some other column is data that lacks its values.
    let says_something = texts.iter().any(|text| !text.is_empty()) || cells.iter().all(|cell| Unit::of(cell).is_some());
    match content {
        Content::Numbers | Content::Variables => {
            says_something && (units.iter().all(is_blank) || !units[..required].iter().all(is_blank))
        }
        Content::Names => says_something && units[..required].iter().all(is_blank),
        Content::Texts => false,
        // "m" and "N" may be labels, but no row has the same one twice, or none.
        Content::Labels => {
            let ends = &texts[..required];
            says_something
                && units.iter().all(is_blank)
                && (ends.contains(&"") || ends.iter().all(|end| *end == ends[0]))
        }
    }
}

/// Whether `texts` are units for every required column but one, which says that it holds the rows' numbers.
fn is_titled_units(texts: &[&str], required: usize) -> bool {
    let mut unknown = texts.iter().filter(|text| Unit::of(text).is_none());
    let (Some(title), None) = (unknown.next(), unknown.next()) else { return false };
    let mut units = texts[..required].iter().filter_map(|text| Unit::of(text)).peekable();
    // Any other word may be the label of a row whose values are wrong.
    let titles = ["nr", "no", "id", "num", "number", "label", "name", "unit", "units"];
    titles.contains(&key(title).as_str()) && units.peek().is_some() && units.all(|unit| unit != Unit::Blank)
}

/// The one unit of length that `cells` name, if any.
fn refuse_mixed_lengths(
    cells: &StringRecord,
    places: &Places,
    unit_of: fn(&str) -> Option<Unit>,
) -> Result<Option<&'static str>> {
    let mut lengths = places.iter().filter_map(|(column, place)| match unit_of(cells.get(*place)?)? {
        Unit::Length(unit) => Some((column, unit)),
        _ => None,
    });
    let Some((first, unit)) = lengths.next() else { return Ok(None) };
    let Some((second, other)) = lengths.find(|(_, other)| *other != unit) else { return Ok(Some(unit)) };
    Err(Error::input(format!("`{first}` is in {unit} and `{second}` in {other}, but units are not converted")))
}

/// The number of cells up to the last that is not empty.
fn width(cells: &StringRecord) -> usize {
    cells.len() - cells.iter().rev().take_while(|cell| cell.is_empty()).count()
}

/// A heading without its letter case, punctuation and bracketed unit.
fn key(heading: &str) -> String {
    let heading = folded(heading);
    let is_kept = |c: &char| c.is_alphanumeric() || *c == UNREADABLE;
    heading.split(['(', '[']).next().unwrap_or_default().chars().filter(is_kept).collect()
}

/// The places of the headings that stand for `column`: those spelt exactly as its name, or else those of the first
/// of its names that any heading resembles.
fn matches(header: &StringRecord, keys: &[String], column: Column) -> Vec<usize> {
    let name = composed(column[0]);
    let is_exact = |heading: &str| heading == name || !heading.is_ascii() && composed(heading) == name;
    let exact: Vec<usize> = (0..keys.len()).filter(|&place| is_exact(&header[place])).collect();
    let alike = |name: String| (0..keys.len()).filter(|&place| !name.is_empty() && keys[place] == name).collect();
    let mut tries = std::iter::once(exact).chain(column.iter().map(|name| alike(key(name))));
    tries.find(|places| !places.is_empty()).unwrap_or_default()
}

fn find_header(file: &str, text: &str, required: &[Column]) -> Result<(u8, usize, StringRecord)> {
    let mut best: Option<((usize, usize), Vec<Column>, _, _, _)> = None;
    for delimiter in DELIMITERS {
        for (line, cells) in records(text, delimiter).take(DEEPEST_HEADER) {
            if cells.len() > MOST_COLUMNS {
                let cause = format!("this row has more than the limit of {MOST_COLUMNS} cells");
                return Err(Error::input(cause).at(format!("{file}:{line}")));
            }
            let keys: Vec<String> = cells.iter().map(key).collect();
            let missing: Vec<Column> =
                required.iter().copied().filter(|column| matches(&cells, &keys, column).is_empty()).collect();
            let (complete, found) = (missing.is_empty(), required.len() - missing.len());
            let merit = (found, if found > 0 { width(&cells) } else { 0 });
            if best.as_ref().is_none_or(|(most, ..)| merit > *most) {
                best = Some((merit, missing, delimiter, line, cells));
            }
            if complete {
                break;
            }
        }
    }
    let wanted: Vec<&str> = required.iter().map(|column| column[0]).collect();
    let mut help = format!("the table needs a header row with the columns: {}", wanted.join(", "));
    if text.contains(UNREADABLE) {
        help += &format!(". Some text {UNREADABLE_CAUSE}");
    }
    match best {
        Some((_, missing, delimiter, line, cells)) if missing.is_empty() => Ok((delimiter, line, cells)),
        Some(((1.., _), missing, _, line, _)) => {
            let cause = format!("the header lacks the column `{}`", missing[0].join("` or `"));
            Err(Error::input(cause).at(format!("{file}:{line}")).help(help))
        }
        Some(_) => Err(Error::input("the table has no header").at(format!("{file}:1")).help(help)),
        None => Err(Error::input("the file is empty").at(file).help(help)),
    }
}

fn place_columns(
    header: &StringRecord,
    required: &[Column],
    optional: &[Column],
) -> std::result::Result<Places, String> {
    let keys: Vec<String> = header.iter().map(key).collect();
    let (mut places, mut absent) = (Places::new(), Vec::new());
    for column in required.iter().chain(optional) {
        let name = column[0];
        match matches(header, &keys, column)[..] {
            [] => absent.push(name),
            [place] => {
                if let Some((other, _)) = places.iter().find(|(_, taken)| *taken == place) {
                    return Err(format!("the column {:?} could be `{other}` or `{name}`", &header[place]));
                }
                places.push((name.into(), place));
            }
            [first, second, ..] => {
                return Err(format!("columns {} and {} could both be `{name}`", first + 1, second + 1));
            }
        }
    }
    // Other columns are ignored, but a slip in an optional one's name would silently drop its values.
    for place in (0..keys.len()).filter(|place| places.iter().all(|(_, taken)| taken != place)) {
        let is_slip = |name: &&&str| name.len() > 3 && strsim::osa_distance(&keys[place], &key(name)) == 1;
        if let Some(name) = absent.iter().find(is_slip) {
            return Err(format!("unknown column {:?}: did you mean `{name}`?", &header[place]));
        }
    }
    Ok(places)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn read(text: &str) -> Result<Vec<(String, f64, f64)>> {
        let table = CsvTable::parse(
            "nodes.csv",
            text,
            [&[&["node", "id"], &["x"], &["y"]], &[&["group"]]],
            3,
            Content::Numbers,
        )?;
        let row =
            |row: Row| Ok((row.require("node")?.label(), row.require("x")?.number()?, row.require("y")?.number()?));
        table.rows().map(row).collect()
    }

    #[test]
    fn files_as_people_save_them_give_the_same_table() {
        for text in [
            "node,x,y\nA,1234.5,-2\n12,0.125,1e4\n",
            "Hall 3, nodes\n\n ID ; X (mm) ; Y [mm] ;\n;;;\n a ; 1234,5 ; -2 ;\n\n12,0;0,125;10000\n",
            "node,x,y\n,mm,mm\nA,1234.5,-2\n12,0.125,1e4\n",
            "node;x;y;note\n[-];[m];[m];as built\nA;1234,5;-2\n12;0,125;1e4\n",
            "sep=;\nnode;x;y\nA;1.234,5;\u{2212}2\n12;0,125;10\u{a0}000\n",
            "y\tnote\tx\tnode\n-2\t\"two\nlines\"\t1234,5\tA\n# spare\n1E+04\t\t,125\t\u{ff11}\u{ff12}",
            "node, x, y\n \"A\",\"1,234.5\",-2.0\n1.2e1,.125,\"10,000\"\n",
        ] {
            assert_eq!(read(text).unwrap(), [("a".into(), 1234.5, -2.0), ("12".into(), 0.125, 1e4)], "{text}");
        }
    }

    #[test]
    fn a_heading_matches_with_its_accent_apart() {
        let columns: [&[Column]; 2] = [&[&["\u{e9}"], &["e"]], &[]];
        let table = CsvTable::parse("runs.csv", "e,E\u{301}\n1,2\n", columns, 9, Content::Numbers).unwrap();
        assert_eq!(table.rows().next().unwrap().require("\u{e9}").unwrap().text, "2");
    }

    #[test]
    fn one_column_may_have_decimal_commas() {
        let table =
            CsvTable::parse("areas.csv", "Area\n1,62\n33,5\n", [&[&["area"]], &[&["name"]]], 9, Content::Numbers)
                .unwrap();
        let areas: Vec<f64> = table.rows().map(|row| row.require("area").unwrap().positive().unwrap()).collect();
        assert_eq!((areas, table.has("area"), table.has("name")), (vec![1.62, 33.5], true, false));
    }

    #[test]
    fn faults_name_the_line_and_the_cause() {
        for (text, line, cause) in [
            ("\n \n", "nodes.csv", "empty"),
            ("1,0,0\n", ":1", "no header"),
            ("title\nnode,x\n1,0\n", ":2", "lacks the column `y`"),
            ("node,x,y\n", ":1", "no rows"),
            ("node,X,x (m),y\n1,0,0,0", ":1", "columns 2 and 3 could both be `x`"),
            ("node,x,y,gruop\n1,0,0,1", ":1", "did you mean `group`"),
            ("node,x,y\n\n\n1,0,5,0\n", ":4", "4 cells"),
            ("node,x,y\n1,0,0\n\n2,,0\n", ":4", "no value for `x`"),
            ("node,x,y\n,m,mm\n1,0,0\n", ":2", "`x` is in m and `y` in mm"),
            ("node,x,y\n,mm,mm\n", ":1", "no rows"),
            ("node,x,y\nA,mm,mm\n1,0,0\n", ":2", "\"mm\""),
            ("node,x,y\nN,mm,0\n1,0,0\n", ":2", "\"mm\""),
            ("node,x,y\n1,0,0\nm,mm,mm\n", ":3", "\"mm\""),
            ("node,x,y\n1,NaN,0\n", ":2", "finite number"),
            ("node,x,y\n1,3 m,0\n", ":2", "\"3 m\""),
            ("node;x;y\n1;0,5;1.250\n", ":2", "ambiguous"),
            ("node;x;y\n1;0;7.200\n", ":2", "it could be 7.2 or 7200"),
            ("node,x,y\n1,\"1,250\",0\n", ":2", "ambiguous"),
            ("node,x,y\n1,0,0\nTotal,0,0\n", ":3", "totals"),
            ("node,x,y,note\n1,0,0,\"6 in\n2,0,0,a\n", ":2", "never closed"),
            ("node,x,y\n1,0,0\n2,0,0\n3,0,0\n4,0,0\n", ":5", "limit of 3 rows"),
        ] {
            let message = read(text).unwrap_err().to_string();
            assert!(message.contains(line) && message.contains(cause), "{text:?}: {message}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn any_text_gives_finite_numbers_or_an_error_with_its_place(body in "[0-9,;.\"\n e#é\u{a0}-]{0,30}") {
            for header in ["node,x,y\n", "node;x;y\n", ""] {
                match read(&format!("{header}{body}")) {
                    Ok(rows) => prop_assert!(rows.iter().all(|(_, x, y)| x.is_finite() && y.is_finite())),
                    Err(error) => prop_assert!(error.to_string().contains("--> nodes.csv")),
                }
            }
        }
    }
}
