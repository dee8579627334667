//! The cells of a row of units, which spreadsheets and CAD programs put under a header.

use super::csv_number::folded;

/// Each with the name that all its spellings share.
const LENGTHS: [(&str, &str); 5] = [
    ("mm", "mm millimetre millimetres millimeter millimeters 毫米 мм"),
    ("cm", "cm centimetre centimetres centimeter centimeters 厘米 см"),
    ("m", "m metre metres meter meters 米 м"),
    ("in", "in inch inches"),
    ("ft", "ft foot feet"),
];
const OTHER_UNITS: &str = "µm μm um km sq n kn mn nm knm nmm kgf tf lb lbs lbf kip kips pa kpa mpa gpa bar psi ksi psf \
                           g kg t s ms min h hz rpm rad deg ° °c k j kj w kw % $ € £ ¥ usd eur gbp";
/// What stands under a column that has no unit.
const NO_UNIT: [&str; 8] = ["", "-", "--", "\u{2014}", "/", "text", "unitless", "none"];
/// What may name the row, under a column of labels.
const TITLES: [&str; 2] = ["unit", "units"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Blank,
    Length(&'static str),
    Other,
}

impl Unit {
    /// The one in brackets, as in `x [mm]`.
    pub fn in_heading(heading: &str) -> Option<Self> {
        let heading = folded(heading);
        Self::of(&heading[heading.find(['(', '['])?..])
    }

    /// `None` if `cell` is anything else, such as a number or a name.
    pub fn of(cell: &str) -> Option<Self> {
        let cell = folded(cell);
        let inside = |[open, close]: [char; 2]| cell.strip_prefix(open)?.strip_suffix(close);
        let bracketed = inside(['(', ')']).or(inside(['[', ']'])).map(str::trim);
        let text = bracketed.unwrap_or(&cell).trim_end_matches(['.', ':']);
        let length = |word: &str| LENGTHS.iter().find(|(_, names)| names.split(' ').any(|name| name == word));
        if NO_UNIT.contains(&text) || TITLES.contains(&text) {
            return Some(Self::Blank);
        } else if let Some((name, _)) = length(text) {
            return Some(Self::Length(name));
        }
        let is_power = |c: char| c.is_numeric() || "^-⁻".contains(c);
        let is_known = |word: &str| length(word).is_some() || OTHER_UNITS.split(' ').any(|name| name == word);
        let mut factors = text.trim_start_matches("1/").split(['/', '*', '·', '.', ' ']);
        let is_product = factors.all(|factor| is_known(factor.trim_end_matches(is_power)));
        (is_product || bracketed.is_some() && text.starts_with(char::is_alphabetic)).then_some(Self::Other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_told_from_values() {
        assert!(
            ["[mm]", "( MM )", "Millimeters", "毫米"].iter().all(|cell| Unit::of(cell) == Some(Unit::Length("mm")))
        );
        for cell in ["mm²", "cm^4", "in2", "kg/m", "kN·m", "N/mm2", "1/s", "sq in", "°C", "%", "€/m", "[furlong]"]
        {
            assert_eq!(Unit::of(cell), Some(Unit::Other), "{cell}");
        }
        for cell in ["0", "-1", "3 m", "3m", "(5)", "NaN", "fail", "West", "10^6 mm4", "1O", "#REF!"] {
            assert_eq!(Unit::of(cell), None, "{cell}");
        }
    }
}
