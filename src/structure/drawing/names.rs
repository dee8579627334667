//! The names of layers and blocks. Since 2007 they are in UTF-8. Before, they are in the header's code page, and other
//! characters are written `\U+00E4`, or `\M+5C9CF` with a digit for a code page and then two of its bytes.

use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, WINDOWS_1252};

use super::records::Sections;
use crate::base::text::printable;

/// `$ACADVER` of AutoCAD 2007.
const FIRST_IN_UTF_8: &[u8] = b"AC1021";
/// A name has no more characters than this.
const LONGEST_NAME: usize = 255;

pub struct Names {
    /// The likelier one comes first. Some programs write UTF-8 whatever their header says, and some never do.
    encodings: [&'static Encoding; 2],
}

impl Names {
    pub fn of(sections: &Sections) -> Self {
        let text = |name| sections.variable(name).and_then(|value| value.as_str_bytes()).unwrap_or_default();
        let page = code_page(&String::from_utf8_lossy(text("$DWGCODEPAGE")).to_uppercase()).unwrap_or(WINDOWS_1252);
        // Any bytes are text in a single-byte page, so that is tried last.
        let is_page_likelier = text("$ACADVER") < FIRST_IN_UTF_8 && !page.is_single_byte();
        Self { encodings: if is_page_likelier { [page, UTF_8] } else { [UTF_8, page] } }
    }

    /// Windows-1252 is the last resort, as it keeps different names different.
    pub fn decode(&self, bytes: &[u8]) -> String {
        let mut encodings = self.encodings.into_iter().chain([WINDOWS_1252]);
        let text = encodings.find_map(|encoding| encoding.decode_without_bom_handling_and_without_replacement(bytes));
        printable(&unescaped(&text.unwrap_or_default())).chars().take(LONGEST_NAME).collect()
    }
}

/// From a name such as `ANSI_1251`, `DOS932` or `ISO8859-2`.
fn code_page(name: &str) -> Option<&'static Encoding> {
    match name.trim_start_matches("ANSI_").trim_start_matches("DOS") {
        "932" => Some(SHIFT_JIS),
        "936" => Some(GBK),
        "949" | "KSC5601" => Some(EUC_KR),
        "950" => Some(BIG5),
        rest => [format!("windows-{rest}"), rest.into()].iter().find_map(|label| Encoding::for_label(label.as_bytes())),
    }
}

fn unescaped(text: &str) -> String {
    let mut parts = text.split('\\');
    let mut plain = parts.next().unwrap_or_default().to_string();
    for part in parts {
        match escape(part) {
            Some((character, rest)) => plain.extend([character.as_str(), rest]),
            None => plain.extend(["\\", part]),
        }
    }
    plain
}

/// What the start of the text after a backslash stands for, and the rest.
fn escape(text: &str) -> Option<(String, &str)> {
    let hexadecimal = |start: usize| u16::from_str_radix(text.get(start..start + 4)?, 16).ok();
    let encoding = match text.get(..3)? {
        "M+1" => SHIFT_JIS,
        "M+2" => BIG5,
        "M+3" => EUC_KR,
        "M+5" => GBK,
        _ if text.starts_with("U+") => return Some((char::from_u32(hexadecimal(2)?.into())?.into(), &text[6..])),
        _ => return None,
    };
    let bytes = hexadecimal(3)?.to_be_bytes();
    Some((encoding.decode_without_bom_handling_and_without_replacement(&bytes)?.into(), &text[7..]))
}
