//! A DXF file's bytes as records: each is a kind, such as `LINE`, and the values that follow it under their group codes.
//!
//! `dxfbin` turns text into binary DXF, and `dxfscan` reads that. The records are gathered here, as the crates' typed
//! readers take a missing coordinate for 0 and a file that is cut off for a whole one.

use std::borrow::Cow;

use dxfbin::{BinarySink, Converter};
use dxfscan::{BinaryReader, GroupValue};
use encoding_rs::Encoding;

use crate::base::text::printable;
use crate::base::{Error, Result};
use crate::linalg::vector::Vector;

const BINARY_MARK: &[u8] = b"AutoCAD Binary DXF\r\n\x1a\0";
const SAVE_AGAIN: &str = "save the drawing again from the CAD program, as an ASCII DXF file";
/// The characters of a bad line that a message shows.
const LONGEST_SHOWN: usize = 40;

#[derive(Default)]
pub struct Record<'a> {
    pub kind: String,
    pub pairs: Vec<(u16, GroupValue<'a>)>,
}

impl<'a> Record<'a> {
    fn all(&self, code: u16) -> impl Iterator<Item = &GroupValue<'a>> {
        self.pairs.iter().filter(move |pair| pair.0 == code).map(|pair| &pair.1)
    }

    pub fn text(&self, code: u16) -> Option<&'a [u8]> {
        self.all(code).next()?.as_str_bytes().map(<[u8]>::trim_ascii)
    }

    pub fn number(&self, code: u16) -> Option<f64> {
        self.all(code).next()?.as_f64()
    }

    pub fn whole(&self, code: u16) -> Option<i32> {
        whole(self.all(code).next()?)
    }

    pub fn has_flag(&self, code: u16, bits: i32) -> bool {
        self.whole(code).unwrap_or(0) & bits != 0
    }

    /// The point whose x has this code. `None` unless it has one x and one y; z may be left out.
    pub fn point(&self, code: u16) -> Option<Vector> {
        let is_single = [0, 10, 20].iter().all(|step| self.all(code + step).count() <= 1);
        is_single.then_some([self.number(code)?, self.number(code + 10)?, self.number(code + 20).unwrap_or(0.0)])
    }
}

pub fn whole(value: &GroupValue) -> Option<i32> {
    value.as_i16().map(i32::from).or(value.as_i32()).or(value.as_bool().map(i32::from))
}

/// The parts of a file that bear on its lines.
#[derive(Default)]
pub struct Sections<'a> {
    header: Record<'a>,
    pub layers: Vec<Record<'a>>,
    pub blocks: Vec<Record<'a>>,
    pub entities: Vec<Record<'a>>,
    /// Some block is shown only in part.
    pub has_clipping: bool,
}

impl<'a> Sections<'a> {
    pub fn read(binary: &'a [u8]) -> Result<Self> {
        let (mut sections, mut open) = (Self::default(), None::<Vec<u8>>);
        let records = records(binary)?;
        if records.first().is_none_or(|first| first.kind != "SECTION") {
            return Err(not_dxf());
        }
        // Some programs leave out the last record, EOF. Without it, only the entities' own end shows that all are there.
        let mut is_whole = false;
        for record in records {
            match (record.kind.as_str(), open.as_deref()) {
                ("SECTION", None) => {
                    open = Some(record.text(2).unwrap_or_default().to_ascii_uppercase());
                    if open.as_deref() == Some(b"HEADER") {
                        sections.header = record;
                    }
                }
                ("EOF", None) => is_whole = true,
                ("ENDSEC", Some(name)) => (is_whole, open) = (is_whole || name == b"ENTITIES", None),
                ("SECTION" | "EOF", Some(_)) => return Err(damaged("a section has no end")),
                (kind, None) => {
                    return Err(damaged(&format!("{} stands outside every section", shown(kind.as_bytes()))));
                }
                ("LAYER", Some(b"TABLES")) => sections.layers.push(record),
                (_, Some(b"BLOCKS")) => sections.blocks.push(record),
                (_, Some(b"ENTITIES")) => sections.entities.push(record),
                (kind, _) => sections.has_clipping |= kind == "SPATIAL_FILTER",
            }
        }
        if is_whole && open.is_none() { Ok(sections) } else { Err(cut_off()) }
    }

    /// A variable of the header, such as `$INSUNITS`.
    pub fn variable(&self, name: &str) -> Option<GroupValue<'a>> {
        let is_named = |value: &GroupValue| value.as_str_bytes().is_some_and(|own| own.trim_ascii() == name.as_bytes());
        self.header.pairs.windows(2).find(|pair| pair[0].0 == 9 && is_named(&pair[0].1)).map(|pair| pair[1].1)
    }
}

fn records(binary: &[u8]) -> Result<Vec<Record<'_>>> {
    const COMMENT: u16 = 999;
    let (mut reader, mut records) = (BinaryReader::new(binary).map_err(|_| not_dxf())?, Vec::<Record>::new());
    while let Some((code, value)) = reader.next_pair().map_err(|_| cut_off())? {
        match (code, records.last_mut()) {
            (COMMENT, _) => {}
            (0, _) => {
                let kind = String::from_utf8_lossy(value.as_str_bytes().unwrap_or_default()).trim().to_uppercase();
                let is_last = kind == "EOF";
                records.push(Record { kind, pairs: Vec::new() });
                if is_last {
                    break;
                }
            }
            (_, Some(record)) => record.pairs.push((code, value)),
            (_, None) => return Err(not_dxf()),
        }
    }
    Ok(records)
}

/// The file in the binary form, whichever it has.
pub fn to_binary(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    match bytes.strip_prefix(BINARY_MARK) {
        // Group codes had one byte before release 13.
        Some([0, b'S', ..]) => return Err(Error::input("this is a binary DXF file of release 12").help(SAVE_AGAIN)),
        Some(_) => return Ok(bytes.into()),
        None if bytes.starts_with(b"AC1") || bytes.starts_with(b"AC2") => {
            return Err(Error::input("this is a DWG file, and only DXF can be read").help(SAVE_AGAIN));
        }
        None => {}
    }
    let decoded = Encoding::for_bom(bytes).map(|(encoding, mark)| match encoding == encoding_rs::UTF_8 {
        true => Cow::Borrowed(&bytes[mark..]),
        false => encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned().into_bytes().into(),
    });
    convert(decoded.as_deref().unwrap_or(bytes)).map(Cow::Owned)
}

fn convert(text: &[u8]) -> Result<Vec<u8>> {
    let end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = text.trim_ascii_end().split(|&byte| byte == end).map(<[u8]>::trim_ascii).zip(1..);
    let mut lines = lines.skip_while(|(line, _)| line.is_empty()).peekable();
    let (mut converter, mut sink, mut buffer) = (Converter::new(), BinarySink::new(Vec::new()), Vec::new());
    let mut takes = |line: &[u8]| {
        buffer.clear();
        buffer.extend(line.iter().chain(b"\n"));
        // A null or a line feed would end the value early.
        !line.iter().any(|byte| matches!(byte, 0 | b'\n')) && converter.feed(&buffer, &mut sink).is_ok()
    };
    let mut has_begun = false;
    while let Some((code, number)) = lines.next() {
        if !takes(code) {
            let cause = format!("line {number} is {}, but must be a group code", shown(code));
            return Err(if has_begun { damaged(&cause) } else { not_dxf() });
        }
        let Some((value, number)) = lines.next() else { return Err(if has_begun { cut_off() } else { not_dxf() }) };
        let value = value.strip_suffix(b"\x1a").unwrap_or(value);
        if !(takes(value) || stand_in(code, value).is_some_and(|other| takes(other.as_bytes()))) {
            let cause = format!("line {number} is {}, which is no value for group code {}", shown(value), shown(code));
            return Err(match () {
                _ if !has_begun => not_dxf(),
                _ if lines.peek().is_none() => cut_off(),
                _ if value.contains(&b',') => damaged(&cause).help("numbers in a DXF file need a decimal point"),
                _ => damaged(&cause),
            });
        }
        if code == b"0" && value.eq_ignore_ascii_case(b"EOF") {
            break;
        }
        has_begun |= code == b"0";
    }
    Ok(sink.into_inner())
}

/// For what programs write although the format forbids it: a whole number with a fraction or out of its range, and
/// long runs of binary data, which is never used here.
fn stand_in(code: &[u8], value: &[u8]) -> Option<String> {
    let code: u16 = str::from_utf8(code).ok()?.parse().ok()?;
    if dxfbin::value_type_of(code) == dxfbin::ValueType::BinaryChunk {
        return Some(String::new());
    }
    let number: f64 = str::from_utf8(value).ok()?.parse().ok()?;
    (number.fract() == 0.0).then(|| (number as i16).to_string())
}

fn shown(line: &[u8]) -> String {
    format!("\"{}\"", printable(&String::from_utf8_lossy(line).chars().take(LONGEST_SHOWN).collect::<String>()))
}

pub fn damaged(cause: &str) -> Error {
    Error::input(format!("the drawing is damaged: {cause}")).help(SAVE_AGAIN)
}

fn cut_off() -> Error {
    Error::input("the drawing is cut off before its end").help("copy the file again, or save it again")
}

fn not_dxf() -> Error {
    Error::input("this is not a DXF file").help(SAVE_AGAIN)
}
